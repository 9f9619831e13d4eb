% Golog (Levesque, Reiter, Lespérance, Lin and Scherl, 1997) over the program's action theory.
%
% What is left of a program is a list of programs. '$next'/3 finds the ways in which it can
% end or take its next step. Online, the first is taken; with look-ahead, all are searched.

golog(Program) :- '$golog'([Program]).

'$golog'(Programs) :-
    once('$next'(Programs, _, Next)),
    ( Next = step(Goal, Rest) -> call(Goal), '$golog'(Rest) ; true ).

% Deepens the search step by step, since iteration can go on for ever.
golog_plan(Program, Plan) :- '$deepen'(Program, 0, Plan).

'$deepen'(Program, Depth, Plan) :-
    nb_setval('$cut_off', false),
    (   plan('$look_ahead'([Program], Depth), Found)
    ->  Plan = Found
    ;   nb_getval('$cut_off', true), Deeper is Depth + 1 + Depth // 16, '$deepen'(Program, Deeper, Plan)
    ).

'$look_ahead'(Programs, Depth) :-
    '$next'(Programs, _, Next),
    (   Next == done -> true
    ;   Depth =:= 0 -> nb_setval('$cut_off', true), fail
    ;   Next = step(Goal, Rest), call(Goal), Less is Depth - 1, '$look_ahead'(Rest, Less)
    ).

% Round is a variable of its own for each step, by which a loop sees that it has not moved.
'$next'([], _, done).
'$next'([Program|Rest], Round, Next) :- must_be(nonvar, Program), '$first'(Program, Rest, Round, Next).

'$first'([], Rest, Round, Next) :- !, '$next'(Rest, Round, Next).
'$first'([First|Others], Rest, Round, Next) :- !, append([First|Others], Rest, All), '$next'(All, Round, Next).
'$first'(First:Second, Rest, Round, Next) :- !, '$next'([First, Second|Rest], Round, Next).
'$first'(?(Reading), Rest, _, Next) :- init, '$kind'(Reading, sensor), !, Next = step(?(Reading), Rest).
'$first'(?(Condition), Rest, Round, Next) :- !, '$satisfies'(Condition), '$next'(Rest, Round, Next).
'$first'(ndet(This, That), Rest, Round, Next) :- !, member(Choice, [This, That]), '$next'([Choice|Rest], Round, Next).
'$first'(pi(Name, Body), Rest, Round, Next) :- !, '$picked'(Name, Body, Picked), '$next'([Picked|Rest], Round, Next).
'$first'(if(Condition, Then), Rest, Round, Next) :- !, '$first'(if(Condition, Then, []), Rest, Round, Next).
'$first'(if(Condition, Then, Else), Rest, Round, Next) :- !,
    ( '$satisfies'(Condition) *-> '$next'([Then|Rest], Round, Next) ; '$next'([Else|Rest], Round, Next) ).
'$first'(star(Body), Rest, Round, Next) :- !,
    ( '$next'(Rest, Round, Next) ; copy_term(Body, Once), '$next'([Once, '$moved'(Round), star(Body)|Rest], Round, Next) ).
'$first'(while(Condition, Body), Rest, Round, Next) :- !,
    copy_term(Condition-Body, Test-Once),
    '$first'(if(Test, [Once, '$moved'(Round), while(Condition, Body)]), Rest, Round, Next).
'$first'('$moved'(Since), Rest, Round, Next) :- !, Since \== Round, '$next'(Rest, Round, Next).
'$first'(search(Body), Rest, Round, Next) :- !,
    ( '$supposition'(0) -> golog_plan(Body, Plan), Next = step(execute_plan(Plan), Rest) ; '$next'([Body|Rest], Round, Next) ).
'$first'(Call, Rest, Round, Next) :-
    (   '$defined'(proc(_, _)), proc(Call, Body)
    *-> '$next'([Body|Rest], Round, Next)
    ;   ( ground(Call) -> once(poss(Call)) ; poss(Call) ), Next = step(do(Call), Rest)
    ).

'$satisfies'(Condition) :- var(Condition), !, instantiation_error(Condition).
'$satisfies'(true) :- !.
'$satisfies'(and(This, That)) :- !, '$satisfies'(This), '$satisfies'(That).
'$satisfies'(or(This, That)) :- !,
    ( '$satisfies'(This) ; '$satisfies'(That) ; '$disjuncts'(or(This, That), Clause, []), ground(Clause), ?([Clause]) ).
'$satisfies'(not(Condition)) :- !, \+ '$satisfies'(Condition).
'$satisfies'(some(Name, Condition)) :- !, '$picked'(Name, Condition, Picked), once('$satisfies'(Picked)).
'$satisfies'(Formula) :- ?(Formula).

'$disjuncts'(or(This, That), Clause, Rest) :- !, '$disjuncts'(This, Clause, Middle), '$disjuncts'(That, Middle, Rest).
'$disjuncts'(Literal, [Literal|Rest], Rest) :- \+ is_list(Literal).

% A term with a new variable in place of a name, which is an atom or a variable.
'$picked'(Name, Term, Picked) :- '$replace'(Name, _, Term, Picked).

'$replace'(Name, New, Term, Replaced) :-
    (   Term == Name -> Replaced = New
    ;   compound(Term) -> Term =.. [Functor|Old], maplist('$replace'(Name, New), Old, Arguments), Replaced =.. [Functor|Arguments]
    ;   Replaced = Term
    ).
