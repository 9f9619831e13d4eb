% What programs for the original ALPprolog take from ECLiPSe.

% There is one name space, so declarations of modules have nothing to do.
module(_).
module(_, Exports) :- forall(member(op(Priority, Kind, Name), Exports), op(Priority, Kind, Name)).
export(_).
lib(_).
expects_dialect(_).

local(Declaration) :-
    (   Declaration = (First, Rest) -> local(First), local(Rest)
    ;   Declaration =.. [Kind, Name|Initial], memberchk(Kind, [variable, reference])
    ->  ( Initial = [Value] -> setval(Name, Value) ; setval(Name, 0) )
    ;   true
    ).

setval(Name, Value) :- nb_setval(Name, Value).
getval(Name, Value) :- nb_getval(Name, Value).

% Loops. Each iterator has a state, and each round has a fresh copy of the body.

do(Action, Percepts) :- '$defined'(propositional_theory(_)), !, '$do_seeing'(Action, Percepts).
(Specification do Body) :-
    '$iterators'(Specification, Iterators, []),
    maplist('$iterator', Iterators, States, Locals),
    '$loop'(States, Locals-Body).

'$iterators'((First, Rest), Iterators, Tail) :- !, '$iterators'(First, Iterators, Middle), '$iterators'(Rest, Middle, Tail).
'$iterators'(Iterator, [Iterator|Tail], Tail).

'$iterator'(foreach(Element, List), rest(List), Element) :- !.
'$iterator'(foreacharg(Element, Term), rest(List), Element) :- !, Term =.. [_|List].
'$iterator'(fromto(First, In, Out, Last), at(First, Last), In-Out) :- !.
'$iterator'(count(Index, From, To), count(Before, To), Index) :- !, Before is From - 1.
'$iterator'(for(Index, From, To), State, Local) :- !, '$iterator'(for(Index, From, To, 1), State, Local).
'$iterator'(for(Index, From, To, By), for(First, Last, Step), Index) :- !, First is From, Last is To, Step is By.
'$iterator'(Shared, shared(Shared), Shared) :- functor(Shared, param, _), !.
'$iterator'(Other, _, _) :- domain_error(iterator, Other).

'$loop'(States, _) :- maplist('$finished', States), !.
'$loop'(States, Round) :-
    copy_term(Round, Locals-Body),
    maplist('$advance', States, Locals, Next),
    call(Body),
    '$loop'(Next, Round).

'$finished'(rest([])).
'$finished'(at(Last, Last)).
'$finished'(count(Last, Last)).
'$finished'(for(Index, Last, Step)) :- (Last - Index) * Step < 0.
'$finished'(shared(_)).

'$advance'(rest([Element|Rest]), Element, rest(Rest)).
'$advance'(at(In, Last), In-Out, at(Out, Last)).
'$advance'(count(Before, Last), Index, count(Index, Last)) :- Index is Before + 1.
'$advance'(for(Index, Last, Step), Index, for(Next, Last, Step)) :- (Last - Index) * Step >= 0, Next is Index + Step.
'$advance'(shared(Shared), Shared, shared(Shared)).

% Finite domains. Constraints on unbound variables wait, and labeling/1 solves them.

Variables :: From..To :-
    Low is From, High is To,
    ( is_list(Variables) -> maplist('$in'(Low, High), Variables) ; '$in'(Low, High, Variables) ).

'$in'(Low, High, X) :- ( var(X) -> '$post'(in(X, Low, High)) ; between(Low, High, X) ).

X #= Y :- '$post'(X #= Y).
X #\= Y :- '$post'(X #\= Y).
X #< Y :- '$post'(X #< Y).
X #> Y :- '$post'(X #> Y).
X #=< Y :- '$post'(X #=< Y).
X #<= Y :- '$post'(X #<= Y).
X #>= Y :- '$post'(X #>= Y).
X #/\ Y :- '$post'(X #/\ Y).
X #\/ Y :- '$post'(X #\/ Y).

'$post'(Constraint) :-
    (   '$is_ready'(Constraint) -> once('$narrow'(Constraint, [], []))
    ;   '$waiting'(Waiting), b_setval('$constraints', [Constraint|Waiting])
    ).

'$is_ready'(Constraint) :- ground(Constraint).
'$is_ready'(X #= Y) :- ( var(X) -> ground(Y) ; var(Y), ground(X) ).

'$waiting'(Waiting) :- '$variables'(Pairs, Pairs), ( memberchk('$constraints'-Waiting, Pairs) -> true ; Waiting = [] ).

indomain(X) :- labeling([X]).
labeling([], Variables) :- labeling(Variables).

% Disjunctions are split and equations solved before anything is enumerated. Sorting restores the order.
labeling(Variables) :-
    '$waiting'(Waiting),
    findall(Variables, '$label'(Variables, Waiting), Found),
    sort(Found, Solutions),
    member(Variables, Solutions),
    exclude(ground, Waiting, Open),
    b_setval('$constraints', Open).

'$label'(Variables, Constraints) :-
    foldl('$narrow', Constraints, [], Open),
    (   member(Constraint, Open), '$is_ready'(Constraint) -> '$label'(Variables, Open)
    ;   term_variables(Variables, [X|_])
    ->  ( member(in(Y, Low, High), Open), Y == X -> between(Low, High, X) ; instantiation_error(X) ),
        '$label'(Variables, Open)
    ;   true
    ).

'$narrow'(A #/\ B, Before, Open) :- !, '$narrow'(A, Before, Middle), '$narrow'(B, Middle, Open).
'$narrow'(A #\/ B, Before, Open) :- !, ( '$narrow'(A, Before, Open) ; '$narrow'(B, Before, Open) ).
'$narrow'(Constraint, Before, Open) :-
    ( '$is_ready'(Constraint) -> '$satisfied'(Constraint), Open = Before ; Open = [Constraint|Before] ).

'$satisfied'(in(X, Low, High)) :- Low =< X, X =< High.
'$satisfied'(X #= Y) :- ( var(X) -> X is Y ; var(Y) -> Y is X ; X =:= Y ).
'$satisfied'(X #\= Y) :- X =\= Y.
'$satisfied'(X #< Y) :- X < Y.
'$satisfied'(X #> Y) :- X > Y.
'$satisfied'(X #=< Y) :- X =< Y.
'$satisfied'(X #<= Y) :- X =< Y.
'$satisfied'(X #>= Y) :- X >= Y.
