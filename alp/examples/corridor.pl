% An agent looks for gold along a corridor of five cells.
%
%     alphorn run corridor.pl --goal 'explore([2,3,4,5], [])' --trace

initial_state([at(agent, 1), at(gold, 4)]).

aux([next_to]).
next_to(Here, There) :- between(1, 5, There), abs(Here - There) =:= 1.

action(go(There), [at(agent, Here), next_to(Here, There)], [neg(at(agent, Here)), at(agent, There)]).

% explore(Unseen, Trail): tries the cells not yet seen, and goes back along the trail at a dead end.
explore(Unseen, Trail) :-
    ?(at(agent, Here)),
    (   ?(at(gold, Here)) -> true
    ;   select(Cell, Unseen, Rest), do(go(Cell)) -> explore(Rest, [Here|Trail])
    ;   Trail = [Back|Earlier], do(go(Back)), explore(Unseen, Earlier)
    ).
