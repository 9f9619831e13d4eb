% How alphorn plays a game that it has never seen.

% In the start clock: find out what kind of game it is, and solve it if it is small.
prepare :-
    method(Method),
    study([method(Method)]).

play :-
    choose(Move),
    !,
    do(Move),
    play.

% A forced move needs no thought. The search goes on while the others think.
choose(Move) :-
    legal_moves([Move]),
    \+ ( possible(legal(Other)), Other \== Move ).

% Otherwise search until the position is solved or the clock runs out.
choose(Move) :-
    method(Method),
    search(Move, [method(Method)]).

% With hidden moves, search over what each role observes, which values finding out and keeping secrets.
method(hidden) :- hidden_information, !.

% Alone and without chance, search systematically beside the sampling, and keep the best line.
method(puzzle) :- roles([_]), !.

% Otherwise grow a Monte Carlo tree that proves what it can, and mixes where roles move at once.
method(tree).
