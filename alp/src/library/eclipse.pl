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

% Finite domains, in ECLiPSe's spelling of clpfd.pl's constraints

Variables :: Range :-
    ( Range = From..To -> Low is From, High is To, Domain = Low..High ; Range = [First|Rest], foldl('$or_range', Rest, First, Domain) ),
    ( is_list(Variables) -> Variables ins Domain ; Variables in Domain ).

'$or_range'(Range, Domain, Domain \/ Range).

X #<= Y :- X #=< Y.
alldifferent(Variables) :- all_different(Variables).
labeling(Variables) :- label(Variables).
