% A cautious hunter: a depth-first search that enters only cells known to be safe.
% It brings the gold home, or fails when no safe cell is left.

:- dynamic visited/1.

hunt(Size, Seed) :- lay_out(Size, Seed), hunt.

hunt :-
    retractall(visited(_)),
    ?(at(agent, Start)),
    arrive(Start),
    search([Start]).

arrive(Cell) :-
    assertz(visited(Cell)),
    ?(breeze(_)), ?(stench(_)), ?(glitter(_)).

% The path leads from the agent's cell back home.
search([Here|Back]) :-
    (   do(grab)
    ->  retrace(Back)
    ;   do(shoot)
    ->  search([Here|Back])
    ;   unexplored(Here, Next)
    ->  do(go(Next)), arrive(Next), search([Next, Here|Back])
    ;   Back = [Previous|_], do(go(Previous)), search(Back)
    ).

unexplored(Here, Next) :-
    ?(connected(Here, Next)),
    \+ visited(Next),
    ?([neg(pit(Next)), [neg(at(wumpus, Next)), neg(alive(wumpus))]]).

retrace([]).
retrace([Cell|Cells]) :- do(go(Cell)), retrace(Cells).
