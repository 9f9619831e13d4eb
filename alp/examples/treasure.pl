% Planning with a sensor: the gold is in cell 2, 4 or 5, and glitters when the agent is there.
%
%     alphorn run treasure.pl --goal 'plan(fetch(_), _Plan), print_plan(_Plan), execute_plan(_Plan)'
%     alphorn run treasure.pl --goal 'plan_for(rich, 5, _Plan), print_plan(_Plan)'
%     alphorn run treasure.pl --goal 'by_cases(Cell, ?(at(gold, Cell)), Cells)'

:- dynamic real_world/1.

initial_state([at(agent, 1), at_most_one(at(gold, _)), [at(gold, 2), at(gold, 4), at(gold, 5)]]).
real_world([at(gold, 5)]).

action(go(There), [at(agent, Here), Here < 5, There is Here + 1], [neg(at(agent, Here)), at(agent, There)]).
action(grab, [at(agent, Here), at(gold, Here)], [rich, neg(at(gold, Here))]).

sensors([glitter]).
sensor_axiom(glitter(X), [ [X-true]  - [at(agent, Here)] - [at(gold, Here)],
                           [X-false] - [at(agent, Here)] - [neg(at(gold, Here))] ]).

fetch(Cell) :-
    (   ?(glitter(true))
    ->  ?(at(agent, Cell)), do(grab)
    ;   do(go(_)), fetch(Cell)
    ).
