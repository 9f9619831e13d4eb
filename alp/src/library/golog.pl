% Golog (Levesque, Reiter, Lespérance, Lin and Scherl, 1997) with the concurrency and interrupts of
% ConGolog (De Giacomo, Lespérance and Levesque, 2000), over any theory.
%
% What is left of a program is a list of programs. '$next'/3 finds the ways in which it can
% end or take its next step. Online, the first is taken; with look-ahead, all are searched.

golog(Program) :- '$golog'([Program]).

'$golog'(Programs) :-
    (   '$next'(Programs, round(_, acting), Next) -> true
    ;   '$forced'(Action), Next = step(do(Action), Programs)
    ),
    (   Next = step(Goal, Rest)
    ->  catch(( call(Goal), Left = Rest ), move_replaced(_, _), Left = Programs), '$golog'(Left)
    ;   true
    ).

% In a game, a program that cannot go on waits while its agent has no choice.
'$forced'(Action) :- \+ '$ready'(axioms), \+ '$is_over', findall(Possible, poss(Possible), [Action]).

'$is_over' :- '$relations'(Relations), memberchk(terminal/0, Relations), ?(terminal).

% Deepens the search step by step, since iteration can go on for ever.
golog_plan(Program, Plan) :- '$deepen'(Program, 0, Plan).

'$deepen'(Program, Depth, Plan) :-
    nb_setval('$cut_off', false),
    (   plan('$look_ahead'([Program], Depth), Found)
    ->  Plan = Found
    ;   nb_getval('$cut_off', true), Deeper is Depth + 1 + Depth // 16, '$deepen'(Program, Deeper, Plan)
    ).

'$look_ahead'(Programs, Depth) :-
    ( '$next'(Programs, round(_, acting), Next) *-> true ; '$forced'(Action), Next = step(do(Action), Programs) ),
    (   Next == done -> true
    ;   Depth =:= 0 -> nb_setval('$cut_off', true), fail
    ;   Next = step(Goal, Rest), call(Goal), Less is Depth - 1, '$look_ahead'(Rest, Less)
    ).

% Round is round(Mark, Kind). The mark is a variable of its own for each step, by which a loop sees
% that it has not moved. The kind says whether a test is a step.
'$next'([], _, done).
'$next'([Program|Rest], Round, Next) :- must_be(nonvar, Program), '$first'(Program, Rest, Round, Next).

'$first'([], Rest, Round, Next) :- !, '$next'(Rest, Round, Next).
'$first'([First|Others], Rest, Round, Next) :- !, append([First|Others], Rest, All), '$next'(All, Round, Next).
'$first'(First:Second, Rest, Round, Next) :- !, '$next'([First, Second|Rest], Round, Next).
'$first'(?(Reading), Rest, _, Next) :- init, '$kind'(Reading, sensor), !, Next = step(?(Reading), Rest).
'$first'(?(Condition), Rest, round(_, testing), Next) :- !, '$satisfies'(Condition), Next = step(true, Rest).
'$first'(?(Condition), Rest, Round, Next) :- !, '$satisfies'(Condition), '$next'(Rest, Round, Next).
'$first'(ndet(This, That), Rest, Round, Next) :- !, member(Choice, [This, That]), '$next'([Choice|Rest], Round, Next).
'$first'(pi(Name, Body), Rest, Round, Next) :- !,
    ( is_list(Name) -> foldl('$picked', Name, Body, Picked) ; '$picked'(Name, Body, Picked) ), '$next'([Picked|Rest], Round, Next).
'$first'(if(Condition, Then), Rest, Round, Next) :- !, '$first'(if(Condition, Then, []), Rest, Round, Next).
'$first'(if(Condition, Then, Else), Rest, Round, Next) :- !,
    ( '$satisfies'(Condition) *-> '$next'([Then|Rest], Round, Next) ; '$next'([Else|Rest], Round, Next) ).
'$first'(star(Body), Rest, Round, Next) :- !,
    ( '$next'(Rest, Round, Next) ; copy_term(Body, Once), '$next'([Once, '$moved'(Round), star(Body)|Rest], Round, Next) ).
'$first'(while(Condition, Body), Rest, Round, Next) :- !,
    copy_term(Condition-Body, Test-Once),
    '$first'(if(Test, [Once, '$moved'(Round), while(Condition, Body)]), Rest, Round, Next).
'$first'('$moved'(round(Since, _)), Rest, Round, Next) :- !, Round = round(Mark, _), Since \== Mark, '$next'(Rest, Round, Next).
'$first'(Call, Rest, Round, Next) :- '$is_own'(Call), !, '$call'(Call, Rest, Round, Next).
'$first'(conc(This, That), Rest, Round, Next) :- !,
    (   '$both_end'(This, That, Rest, Round, Next)
    ;   ( '$is_final'(This, Round) -> First = That, Second = This ; First = This, Second = That ),
        (   '$step_of'(First, Round, Goal, Left), Next = step(Goal, [conc(Left, Second)|Rest])
        ;   '$step_of'(Second, Round, Goal, Left), Next = step(Goal, [conc(First, Left)|Rest])
        )
    ).
'$first'(pconc(This, That), Rest, Round, Next) :- !,
    (   '$both_end'(This, That, Rest, Round, Next)
    ;   (   '$step_of'(This, Round, Goal, Left) *-> Next = step(Goal, [pconc(Left, That)|Rest])
        ;   '$step_of'(That, Round, Goal, Left), Next = step(Goal, [pconc(This, Left)|Rest])
        )
    ).
'$first'(iconc(Body), Rest, Round, Next) :- !,
    (   '$next'(Rest, Round, Next)
    ;   copy_term(Body, Once), '$step_of'(Once, Round, Goal, Left), Next = step(Goal, [conc(Left, iconc(Body))|Rest])
    ).
'$first'(interrupt(Condition, Body), Rest, Round, Next) :- !, '$first'(interrupt('$nothing', Condition, Body), Rest, Round, Next).
'$first'(interrupt(Name, Condition, Body), Rest, round(Mark, Kind), Next) :- !,
    copy_term(Name-(Condition-Body), Own-Written), '$picked'(Own, Written, Test-Once),
    (   '$satisfies'(Test), '$next'([Once], round(Mark, acting), step(Goal, Left))
    *-> Next = step(Goal, [Left, interrupt(Name, Condition, Body)|Rest])
    ;   '$next'(Rest, round(Mark, Kind), Next)
    ).
'$first'(prioritized_interrupts(Programs), Rest, Round, Next) :- !, '$ranked'(Programs, Ranked), '$next'([Ranked|Rest], Round, Next).
'$first'(search(Body), Rest, Round, Next) :- !,
    ( '$supposition'(0) -> golog_plan(Body, Plan), Next = step(execute_plan(Plan), Rest) ; '$next'([Body|Rest], Round, Next) ).
'$first'(Call, Rest, Round, Next) :- '$call'(Call, Rest, Round, Next).

% A theory may have procedures or actions with the names of ConGolog's constructs.
'$is_own'(Call) :-
    functor(Call, Name, Arity), memberchk(Name, [conc, pconc, iconc, interrupt, prioritized_interrupts]),
    member(Head, [proc(Own, _), action(Own, _, _)]), '$defined'(Head), clause(Head, _), nonvar(Own), functor(Own, Name, Arity), !.

'$call'(Call, Rest, Round, Next) :-
    (   '$defined'(proc(_, _)), proc(Call, Body)
    *-> '$next'([Body|Rest], Round, Next)
    ;   ( ground(Call) -> once(poss(Call)) ; poss(Call) ), Next = step(do(Call), Rest)
    ).

'$satisfies'(Condition) :- must_be(nonvar, Condition), ?(Condition).

% Concurrency

'$is_final'(Program, round(Mark, _)) :- \+ \+ '$next'([Program], round(Mark, acting), done).

% A process's next step. Where it has none, passing a test counts as one, so that processes can
% wait for what holds only for a while.
'$step_of'(Program, round(Mark, _), Goal, Rest) :-
    (   '$next'([Program], round(Mark, acting), step(Goal, Rest)) *-> true
    ;   '$next'([Program], round(Mark, testing), step(Goal, Rest))
    ).

'$both_end'(This, That, Rest, round(Mark, Kind), Next) :-
    '$next'([This], round(Mark, acting), done), '$next'([That], round(Mark, acting), done), '$next'(Rest, round(Mark, Kind), Next).

'$ranked'([], []).
'$ranked'([Program|Programs], pconc(Program, Rest)) :- '$ranked'(Programs, Rest).
