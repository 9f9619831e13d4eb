% The Wumpus World: what all three models share.
%
% A model adds initial_state/1, aux/1 and the meaning of connected/2.

:- dynamic size/1, placed/1.

% A cave of Size by Size cells from a seed, with a pit in about one cell in 25.
lay_out(Size, Seed) :-
    must_be(positive_integer, Size),
    ( Size >= 3 -> true ; domain_error(size_of_at_least_3, Size) ),
    set_random(seed(Seed)),
    findall(cell(X, Y), ( between(1, Size, X), between(1, Size, Y), X + Y > 3 ), Cells),
    random_permutation(Cells, [Lair, Hoard|Others]),
    findall(pit(Cell), ( member(Cell, Others), random(25) =:= 0 ), Pits),
    build(Size, [at(wumpus, Lair), at(gold, Hoard)|Pits]).

% A cave with these things in it.
build(Size, Things) :-
    retractall(size(_)), retractall(placed(_)),
    assertz(size(Size)),
    forall(member(Thing, Things), assertz(placed(Thing))),
    restart.

real_world(Things) :- findall(Thing, placed(Thing), Things).

around(cell(X, Y), [cell(West, Y), cell(X, South), cell(X, North), cell(East, Y)]) :-
    West is X - 1, South is Y - 1, North is Y + 1, East is X + 1.

adjacent(Cell, cell(X, Y)) :-
    size(Size),
    around(Cell, Cells),
    member(cell(X, Y), Cells),
    X >= 1, X =< Size, Y >= 1, Y =< Size.

equipment([at(agent, cell(1, 1)), has(arrow), alive(wumpus)]).

% The ring around the cave holds no danger: cell by cell, for the ground models.
clear_ring(Literals) :-
    size(Size),
    Beyond is Size + 1,
    findall(neg(Danger),
            ( between(1, Size, Along), member(Edge, [0, Beyond]),
              member(Cell, [cell(Edge, Along), cell(Along, Edge)]),
              member(Danger, [pit(Cell), at(wumpus, Cell)]) ),
            Literals).

action(go(To), [at(agent, From), connected(From, To)], [at(agent, To), neg(at(agent, From))]).
action(grab, [at(agent, Here), at(gold, Here)], [has(gold), neg(at(gold, Here))]).
action(shoot,
       [has(arrow), at(wumpus, Lair), at(agent, Here), connected(Here, Lair)],
       [neg(has(arrow)), neg(alive(wumpus))]).

sensors([breeze, stench, glitter]).

sensor_axiom(breeze(X),
    [ [X-true]  - Index - [[pit(A), pit(B), pit(C), pit(D)]],
      [X-false] - Index - [neg(pit(A)), neg(pit(B)), neg(pit(C)), neg(pit(D))] ]) :-
    Index = [at(agent, Here), around(Here, [A, B, C, D])].
sensor_axiom(stench(X),
    [ [X-true]  - Index - [[at(wumpus, A), at(wumpus, B), at(wumpus, C), at(wumpus, D)]],
      [X-false] - Index - [neg(at(wumpus, A)), neg(at(wumpus, B)), neg(at(wumpus, C)), neg(at(wumpus, D))] ]) :-
    Index = [at(agent, Here), around(Here, [A, B, C, D])].
sensor_axiom(glitter(X),
    [ [X-true]  - [at(agent, Here)] - [at(gold, Here)],
      [X-false] - [at(agent, Here)] - [neg(at(gold, Here))] ]).
