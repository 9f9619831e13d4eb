% Goals that wait for variables. engine/watch.rs calls '$wake'/1 when those are bound.
%
% A variable's attribute is Domain-Waiting. The domain is `any` or a finite domain of clpfd.pl.
% Each waiting goal is Done-Goal, and is dropped once Done is bound.

'$waiting'(Variable, Domain, Waiting) :- ( '$attribute'(Variable, Old-Goals) -> Domain = Old, Waiting = Goals ; Domain = any, Waiting = [] ).

'$attach'(Variable, Domain, Waiting) :- call('$set_attribute'(Variable, Domain-Waiting)).

'$wait'([], _).
'$wait'([Variable|Variables], Goal) :-
    '$waiting'(Variable, Domain, Waiting),
    '$attach'(Variable, Domain, [Goal|Waiting]),
    '$wait'(Variables, Goal).

'$wake'([]).
'$wake'([Value-(Domain-Waiting)|Earlier]) :-
    '$wake'(Earlier),
    ( var(Value) -> '$waiting'(Value, Own, Others), append(Waiting, Others, All), '$attach'(Value, Own, All) ; true ),
    ( Domain == any -> true ; '$fd_within'(Value, Domain) ),
    '$run_waiting'(Waiting).

% The oldest goal runs first.
'$run_waiting'([]).
'$run_waiting'([Done-Goal|Older]) :- '$run_waiting'(Older), ( var(Done) -> call(Goal, Done) ; true ).

dif(X, Y) :-
    (   '$unifier'(X, Y, Variables) -> Variables \== [], '$wait'(Variables, _-'$again'(dif(X, Y)))
    ;   true
    ).

'$again'(Goal, done) :- call(Goal).

freeze(Variable, Goal) :- when(nonvar(Variable), Goal).

when(Condition, Goal) :-
    (   '$is_met'(Condition) -> call(Goal)
    ;   term_variables(Condition, Variables), '$wait'(Variables, _-'$again'(when(Condition, Goal)))
    ).

'$is_met'(Condition) :- var(Condition), !, instantiation_error(Condition).
'$is_met'(nonvar(X)) :- !, nonvar(X).
'$is_met'(ground(X)) :- !, ground(X).
'$is_met'(?=(X, Y)) :- !, ( '$unifier'(X, Y, Variables) -> Variables == [] ; true ).
'$is_met'((A, B)) :- !, '$is_met'(A), '$is_met'(B).
'$is_met'((A ; B)) :- !, ( '$is_met'(A) -> true ; '$is_met'(B) ).
'$is_met'(Condition) :- domain_error(when_condition, Condition).
