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
:- use_module(library(clpfd)).
:- table reach/2, even/1, odd/1, cost(_, min), stuck/1, paradox/0.
link(a, b). link(b, c). link(c, a). link(c, d).
reach(X, Y) :- reach(X, Z), link(Z, Y).
reach(X, Y) :- link(X, Y).
even(0).
even(N) :- odd(M), M < 6, N is M + 1.
odd(N) :- even(M), N is M + 1.
cost(a, 0).
cost(Y, C) :- cost(X, B), link(X, Y), C is B + 1.
stuck(X) :- reach(a, X), \+ reach(X, _).
paradox :- throw(inside).

:- if(fail).
section(first).
:- elif(true).
section(second).
:- else.
section(third).
:- endif.
sign(0, S) => S = zero.
sign(N, S), number(N) => S = other.
sign([f(A), A], S) => S = twice.
sign(_, S) => S = unknown.

money([S, E, N, D, M, O, R, Y]) :-
    Digits = [S, E, N, D, M, O, R, Y], Digits ins 0..9, all_different(Digits), M #\= 0, S #\= 0,
    1000*S + 100*E + 10*N + D + 1000*M + 100*O + 10*R + E #= 10000*M + 1000*O + 100*N + 10*E + Y,
    label(Digits).
tested(X, Y) :- X #= Y + 1, Y = 2, Z is X * 2, Z > 5.
churn(0) :- !.
churn(N) :- dif(A, B), length(_, 20), A = 1, B = 2, M is N - 1, churn(M).
