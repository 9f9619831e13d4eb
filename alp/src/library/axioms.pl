% Hand-written theories: initial_state/1, action/3, sensor_axiom/2 and the simulated world.

'$read_axioms' :-
    '$begin_axioms',
    ( '$theory_list'(initial_state, Initial) -> true ; Initial = [] ),
    '$learn'(Initial),
    '$drop_news',
    ( '$theory_list'(real_world, World) -> '$create_world'(World) ; true ).

'$create_world'(Facts) :- '$must_be_ground'(Facts, real_world/1), '$create_world', '$change_world'(Facts).

% Learning

'$learn'(Formula) :-
    '$tell_facts'(Formula, Rest),
    (   Rest = [Part|Parts]
    ->  ( '$assume_part'(Part) -> '$learn'(Parts) ; throw(error(contradiction(Part), _)) )
    ;   true
    ).

% Fails if the formula cannot be true.
'$assume'(Formula) :- maplist('$assume_part', Formula).

'$assume_part'(Part) :- var(Part), !, instantiation_error(Part).
'$assume_part'(exactly_one(Literals)) :- !, must_be(list, Literals), '$tell'(Literals), '$exclusive'(Literals).
'$assume_part'(at_most_one(Some)) :- !, ( is_list(Some) -> '$exclusive'(Some) ; '$tell_at_most_one'(Some) ).
'$assume_part'(Part) :- ( is_list(Part) -> '$tell'(Part) ; '$tell'([Part]) ).

'$exclusive'([]).
'$exclusive'([First|Others]) :- maplist('$exclude'(First), Others), '$exclusive'(Others).
'$exclude'(This, That) :- '$tell'([neg(This), neg(That)]).

% Actions

'$applicable'(Action, Cases) :-
    ( \+ \+ action(Action, _, _) -> true ; existence_error(action, Action) ),
    action(Action, Precondition, Effects),
    '$ask'(Precondition, asking),
    '$cases'(Effects, Cases).

% Effects are cases Condition-Effects, or plain literals, which belong to every case.
'$cases'(Effects, Cases) :-
    ( is_list(Effects) -> true ; throw(error(type_error(list, Effects), context(action/3, _))) ),
    (   \+ memberchk(_-_, Effects) -> Cases = cases([[]-Effects], [])
    ;   partition('$is_case', Effects, Conditional, Always),
        maplist('$case'(Always), Conditional, Written),
        Cases = cases(Written, Always)
    ).

'$is_case'(Case) :- nonvar(Case), Case = _-_.

'$case'(Always, Condition-Effects, Parts-All) :- '$parts'(Condition, Parts), '$parts'(Effects, Own), append(Own, Always, All).

'$perform'(Action, Cases) :-
    '$outcome'(Cases, Outcome),
    '$must_be_ground'(Action, action/3),
    '$act'(Action),
    '$seal'(action, Action),
    ( '$is_simulated' -> '$simulate'(Outcome) ; true ),
    '$progress'(Outcome),
    '$report'(do(Action), []).

'$outcome'(cases(Cases, Otherwise), Outcome) :-
    (   member(Condition-Effects, Cases), '$ask'(Condition, asking)
    ->  '$must_be_ground'(Effects, action/3), Outcome = certain(Effects)
    ;   append(Cases, [[]-Otherwise], All), Outcome = uncertain(All)
    ).

'$progress'(certain(Effects)) :- '$update'(Effects).
'$progress'(uncertain(Cases)) :-
    findall(Clauses-Effects, '$possible_case'(Cases, Clauses, Effects), Possible),
    (   ground(Possible) -> '$update_by_cases'(Possible)
    ;   pairs_values(Possible, Lists), append(Lists, Doubts), maplist('$doubt', Doubts)
    ).

'$possible_case'(Cases, Clauses, Effects) :-
    member(Condition-Effects, Cases),
    '$decide_auxiliaries'(Condition, Clauses).

% The clauses of a formula without its auxiliary atoms. Once a fluent has left variables open,
% those atoms can no longer be run, and count as possible.
'$decide_auxiliaries'([], []).
'$decide_auxiliaries'([Part|Parts], Clauses) :-
    '$parts'(Part, Disjuncts),
    '$separate'(Disjuncts, Goals, Literals),
    (   \+ ground(Literals) -> Clauses = [Literals]
    ;   member(Goal, Goals), '$auxiliary'(Goal) *-> '$decide_auxiliaries'(Parts, Clauses)
    ;   Literals \== [], Clauses = [Literals|Rest], '$decide_auxiliaries'(Parts, Rest)
    ).

% The simulated world

'$simulate'(certain(Effects)) :- '$change_world'(Effects).
'$simulate'(uncertain(Cases)) :-
    \+ \+ ( member(Condition-Effects, Cases), '$true'(Condition), !,
            '$must_be_ground'(Effects, action/3), '$change_world'(Effects) ).

'$true'([]).
'$true'([Part|Parts]) :- '$true_part'(Part), '$true'(Parts).

'$true_part'(Part) :- '$kind'(Part, auxiliary), !, '$auxiliary'(Part).
'$true_part'(Clause) :- is_list(Clause), !, member(Literal, Clause), '$true_part'(Literal).
'$true_part'(neg(Fluent)) :- !, \+ '$true_part'(Fluent).
'$true_part'(exactly_one(Literals)) :- !, aggregate_all(count, '$true_part'(Literals), 1).
'$true_part'(at_most_one(Some)) :- !, aggregate_all(count, '$true_part'(Some), Count), Count =< 1.
'$true_part'(Fluent) :- '$in_world'(Fluent, Instances), member(Fluent, Instances).

% Sensing

'$read'(Sensor, Wanted) :-
    (   '$supposition'(0)
    ->  '$observe'(Sensor, Value, Meaning),
        Reading =.. [Sensor, Value],
        catch('$learn'(Meaning), error(contradiction(_), _), throw(error(contradiction(Reading), _))),
        '$report'(?(Reading), Meaning),
        Wanted = Value,
        '$seal'(reading, Reading)
    ;   '$plan_reading'(Sensor, Wanted)
    ).

'$observe'(Sensor, Value, Meaning) :- '$is_simulated', !,
    (   '$reading'(Sensor, Value, Meaning), '$true'(Meaning) -> true
    ;   throw(error(existence_error(reading_of_sensor, Sensor), context(_, 'no case has a known index and a true meaning')))
    ).
'$observe'(Sensor, Value, Meaning) :-
    findall(Candidate, '$reading'(Sensor, Candidate, _), Candidates),
    list_to_set(Candidates, Values),
    (   Values == []
    ->  throw(error(existence_error(reading_of_sensor, Sensor), context(_, 'no case has a known index')))
    ;   '$sense'(Sensor, Values, Value)
    ),
    ( '$reading'(Sensor, Value, Meaning) -> true ; throw(error(domain_error(Values, Value), context(Sensor/1, _))) ).

% A case of a sensor's axiom whose index is known.
'$reading'(Sensor, Value, Meaning) :-
    Head =.. [Sensor, Value],
    sensor_axiom(Head, Cases),
    member(Case, Cases),
    (   ( Case = [Variable-Result]-Index-Written ; Case = (Variable-Result)-Index-Written ) -> Variable = Result
    ;   type_error(sensor_case, Case)
    ),
    '$ask'(Index, asking),
    '$parts'(Written, Meaning).

% Tracing

'$report'(Event, Meaning) :-
    (   '$is_tracing'
    ->  '$news'(Literals), findall(Clause, '$open_clause'(Meaning, Clause), Clauses),
        append(Literals, Clauses, Learnt), '$trace'(Event, Learnt)
    ;   '$drop_news'
    ).

'$open_clause'(Meaning, Open) :-
    member(Clause, Meaning),
    is_list(Clause), ground(Clause),
    \+ ( member(Literal, Clause), '$entails'([Literal]) ),
    exclude('$is_refuted', Clause, Open).

'$is_refuted'(Literal) :- '$entails'([neg(Literal)]).
