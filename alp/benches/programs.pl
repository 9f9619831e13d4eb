% Plain Prolog that runs the same in any system. Each goal takes the number of rounds.

join([], List, List).
join([Head|Tail], List, [Head|Rest]) :- join(Tail, List, Rest).

mirror([], []).
mirror([Head|Tail], Mirrored) :- mirror(Tail, Rest), join(Rest, [Head], Mirrored).

% One round reverses 30 elements in 496 inferences.
naive_reverse(Rounds) :- numlist(1, 30, List), ( between(1, Rounds, _), mirror(List, _), fail ; true ).

take(X, [X|Rest], Rest).
take(X, [First|Others], [First|Rest]) :- take(X, Others, Rest).

place([], Queens, Queens).
place(Free, Placed, Queens) :- take(Queen, Free, Rest), safe(Placed, Queen, 1), place(Rest, [Queen|Placed], Queens).

safe([], _, _).
safe([Other|Others], Queen, Distance) :-
    Queen =\= Other + Distance, Queen =\= Other - Distance,
    Next is Distance + 1, safe(Others, Queen, Next).

% One round finds all 92 ways to place eight queens.
queens(Rounds) :- numlist(1, 8, Rows), ( between(1, Rounds, _), place(Rows, [], _), fail ; true ).

tak(X, Y, Z, A) :-
    (   X =< Y -> A = Z
    ;   X1 is X - 1, Y1 is Y - 1, Z1 is Z - 1,
        tak(X1, Y, Z, A1), tak(Y1, Z, X, A2), tak(Z1, X, Y, A3), tak(A1, A2, A3, A)
    ).

takeuchi(Rounds) :- ( between(1, Rounds, _), tak(18, 12, 6, _), fail ; true ).

:- dynamic item/2.

% One round asserts, finds and retracts 1000 facts.
database(Rounds) :-
    (   between(1, Rounds, _),
        forall(between(1, 1000, N), assertz(item(N, f(N)))),
        forall(between(1, 1000, N), ( item(N, _), retract(item(N, _)) )),
        fail
    ;   true
    ).
