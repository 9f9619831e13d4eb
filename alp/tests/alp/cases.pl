% Runs a goal of cases.txt in any Prolog, and writes X in all solutions, or the error.

show(Text) :-
    atomic_list_concat(['X-(', Text, ')'], Pair),
    catch(( term_to_atom(X-Goal, Pair), findall(X, Goal, Result) ), Ball, formal(Ball, Result)),
    numbervars(Result, 0, _),
    writeq(Result),
    nl.

formal(error(syntax_error(_), _), syntax_error) :- !.
formal(error(Formal, _), Formal) :- !.
formal(Ball, thrown(Ball)).

:- dynamic fact/1, fact/2, counter/1.

digit(1). digit(2). digit(3).
age(ann, 30). age(bob, 25). age(cy, 30).

cut_in_branch(X) :- ( digit(X), X > 1, ! ; X = none ).
cut_in_branch(other).
cut_in_condition(X) :- ( digit(X), !, X > 1 -> true ; X = local ).
cut_in_condition(other).
cut_in_then(X) :- digit(X), ( X > 1 -> ! ; true ).
soft(X) :- ( digit(X) *-> true ; X = none ).
soft(X) :- ( fail *-> X = some ; X = none ).
nested(X, Y) :- ( X = a, ( Y = 1 ; Y = 2, ! ; Y = 3 ) ; X = b, Y = 4 ).
swap(A, B, C, R) :- triple(C, A, B, R).
rotate(f(A), B, g(C, A), R) :- D = B, triple(B, C, h(A, D), R).
triple(A, B, C, A-B-C).
same(X, X).
shape(1, int). shape(a, atom). shape(_, any). shape(f(_), compound). shape([], nil). shape([_|_], list).
shape(1.5, float). shape("s", string). shape(100000000000000000000, big).
factorial(0, 1) :- !.
factorial(N, F) :- M is N - 1, factorial(M, G), F is N * G.
unbound(X) :- X is Y + Y.
exited(X) :- catch(digit(X), _, true), X > 1, throw(late(X)).
reentered(X) :- catch(( digit(X), ( X > 1 -> throw(inner) ; true ) ), inner, X = caught).

greeting --> [hello], name.
name --> [world].
name --> "ab", { true }, \+ [x].
