% A hand-written evaluation for the built-in Connect Four: alphorn match connectfour --player windows --player plain

prepare :- study([evaluation(worth), priors(liking)]).

play :- search(Move, [evaluation(worth), priors(liking)]), !, do(Move), play.

% A state is worth the sum of all solutions. Each pair of discs counts in a window that can still be filled.
worth(50).
worth(Points) :-
    role(Own), ?(opponent(Own, Other)),
    member(Player-Rival-Points, [Own-Other-1.5, Other-Own-(-1.5)]),
    window(Cells),
    \+ ( member(X-Y, Cells), ?(cell(X, Y, Rival)) ),
    append(_, [A-B|Later], Cells), member(C-D, Later),
    ?([cell(A, B, Player), cell(C, D, Player)]).

% Four cells in a line.
window(Cells) :-
    between(1, 7, X), between(1, 6, Y), member(Right-Up, [1-0, 0-1, 1-1, 1-(-1)]),
    findall(U-V, ( between(0, 3, N), U is X + N * Right, V is Y + N * Up, U =< 7, between(1, 6, V) ), Cells),
    length(Cells, 4).

% The middle columns are tried first.
liking(drop(Column), Weight) :- Weight is 4 - abs(Column - 4).
