% An elevator controller in Golog: serve every call, then wait at the ground floor.
%
%     alphorn run elevator.pl --goal 'golog(control)' --trace
%     alphorn run elevator.pl --goal 'golog_plan(control, Plan)'

initial_state([floor(4), called(2), called(6), neg(door_open)]).

action(up(To), [neg(door_open), floor(From), From < To], [neg(floor(From)), floor(To)]).
action(down(To), [neg(door_open), floor(From), From > To], [neg(floor(From)), floor(To)]).
action(open, [neg(door_open)], [door_open]).
action(close, [door_open], [neg(door_open)]).
action(turn_off(Floor), [called(Floor), floor(Floor)], [neg(called(Floor))]).

proc(control, [while(some(n, called(n)), pi(n, [?(called(n)), serve(n)])), park]).
proc(serve(Floor), [reach(Floor), turn_off(Floor), open, close]).
proc(reach(Floor), ndet(?(floor(Floor)), ndet(up(Floor), down(Floor)))).
proc(park, [if(not(floor(0)), down(0)), open]).
