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
'$assume_part'(Part) :- '$parts'(Part, Clause), '$tell'(Clause).

'$exclusive'([]).
'$exclusive'([First|Others]) :- maplist('$exclude'(First), Others), '$exclusive'(Others).
'$exclude'(This, That) :- '$tell'([neg(This), neg(That)]).

% Actions

'$applicable'(Action, Effects) :-
    ( \+ \+ action(Action, _, _) -> true ; existence_error(action, Action) ),
    action(Action, Precondition, Effects),
    '$ask'(Precondition, asking),
    ( is_list(Effects) -> true ; throw(error(type_error(list, Effects), context(action/3, _))) ).

% What the precondition has left open in an action, the first case that is known to apply binds.
'$complete_action'(Action, Effects) :-
    (   ground(Action) -> true
    ;   '$case'(Effects, Condition, _), '$ask'(Condition, asking), ground(Action) -> true
    ;   '$must_be_ground'(Action, action/3)
    ).

'$perform'(Action, Effects) :-
    '$complete_action'(Action, Effects),
    '$outcome'(Effects, Outcome),
    '$act'(Action),
    '$seal'(action, Action),
    ( '$is_simulated' -> '$simulate'(Effects) ; true ),
    '$apply'(Outcome),
    ( '$pass_quietly'(did(Action, Effects)) -> true ; '$report'(do(Action), []) ).

% Effects are literals, which always come about, and cases Condition-Literals. As in ADL, every
% instance of every case applies whose condition is true.
'$case'(Effects, Condition, Literals) :-
    member(Effect, Effects),
    ( nonvar(Effect), Effect = Written-Own -> '$parts'(Written, Condition), '$parts'(Own, Literals) ; Condition = [], Literals = [Effect] ).

'$progress'(Effects) :- '$outcome'(Effects, Outcome), '$apply'(Outcome).

'$outcome'(Effects, certain(Effects)) :- \+ memberchk(_-_, Effects), !, '$must_be_ground'(Effects, action/3).
'$outcome'(Effects, uncertain(Cases, Doubts)) :-
    findall(Clauses-Literals, ( '$case'(Effects, Condition, Literals), '$ground_case'(Condition, Literals, Clauses) ), Found),
    sort(Found, Cases),
    findall(Doubt, ( '$case'(Effects, Condition, Literals), '$unlisted_effect'(Condition, Literals, Doubt) ), Doubts).

'$apply'(certain(Effects)) :- '$update'(Effects).
'$apply'(uncertain(Cases, Doubts)) :-
    (   \+ memberchk([_|_]-_, Cases) -> pairs_values(Cases, Lists), append(Lists, Effects), '$update'(Effects)
    ;   '$update_by_cases'(Cases)
    ),
    maplist(call, Doubts).

% The instances that matter are those whose condition or effect has been mentioned.
'$ground_case'(Condition, Literals, Clauses) :-
    (   true
    ;   member(Literal, Literals), \+ ground(Literal), '$candidate'(neg(Literal))
    ),
    maplist('$bind_part', Condition),
    '$free_variables'(Condition, []),
    '$cnf'(Condition, Clauses),
    \+ memberchk([], Clauses),
    '$must_be_ground'(Literals, action/3).

'$bind_part'(Part) :-
    (   ground(Part) -> true
    ;   '$as_formula'(Part, Formula), '$shape'(Formula, Shape),
        (   Shape = goal(_) -> '$ask_part'(Part, asking)
        ;   Shape = literal(Literal) -> '$candidate'(Literal)
        ;   '$close'(Formula)
        )
    ).

% A condition may also hold of fluents that were never mentioned, and its effects are then in doubt.
% Those that were mentioned are spared if they have their own instance of the case, or if the
% theory knows an instance of the condition and so takes its fluents to be listed.
'$unlisted_effect'(Condition, Literals, '$doubt'(Effect, SparesMentioned)) :-
    \+ ground(Condition),
    ( \+ \+ '$ask'(Condition, asking) -> IsListed = true ; IsListed = false ),
    '$first_open'(Condition, Open),
    member(Effect, Literals),
    (   ground(Effect) -> IsListed == false, SparesMentioned = false
    ;   IsListed == false, member(Variable, Open), \+ '$occurs_in'(Effect, Variable) -> SparesMentioned = false
    ;   SparesMentioned = true
    ).

% The variables of the fluents in a condition that its goals do not bind first, unless it is known
% that no unmentioned instance holds.
'$first_open'([Part|Parts], Open) :-
    (   '$kind'(Part, auxiliary) -> '$auxiliary'(Part), '$first_open'(Parts, Open)
    ;   '$free_variables'(Part, []) -> \+ '$ask'(neg([Part]), asking), '$first_open'(Parts, Open)
    ;   '$kind'(Part, literal), \+ \+ ( numbervars(Part, 0, _), '$entails'([neg(Part)]) )
    ->  '$candidate'(Part), '$first_open'(Parts, Open)
    ;   '$free_variables'([Part|Parts], Open)
    ).

% The simulated world

'$simulate'(Effects) :- \+ memberchk(_-_, Effects), !, '$change_world'(Effects).
'$simulate'(Effects) :-
    findall(Literal, ( '$case'(Effects, Condition, Literals), '$true'(Condition), member(Literal, Literals) ), Changes),
    '$must_be_ground'(Changes, action/3),
    '$change_world'(Changes).

'$true'(Formula) :- '$true_facts'(Formula, Rest), ( Rest = [Part|Parts] -> '$true_part'(Part), '$true'(Parts) ; true ).

'$true_part'(Clause) :- is_list(Clause), !, member(Literal, Clause), '$true_part'(Literal).
'$true_part'(exactly_one(Literals)) :- !, aggregate_all(count, '$true_part'(Literals), 1).
'$true_part'(at_most_one(Some)) :- !, aggregate_all(count, '$true_part'(Some), Count), Count =< 1.
'$true_part'(Part) :-
    '$kind'(Part, Kind),
    (   Kind == auxiliary -> '$auxiliary'(Part)
    ;   ( Kind == literal ; Kind == sensor ) -> '$true_literal'(Part)
    ;   '$true_formula'(Part)
    ).

'$true_literal'(neg(Literal)) :- !, \+ '$true_literal'(Literal).
'$true_literal'(Fluent) :- '$in_world'(Fluent, Instances), member(Fluent, Instances).

'$true_formula'(Formula) :- '$shape'(Formula, Shape), '$true_shape'(Shape).

'$true_shape'(each(Parts)) :- maplist('$true_formula', Parts).
'$true_shape'(any(Parts)) :- member(Part, Parts), '$true_formula'(Part).
'$true_shape'(some(Name, Body)) :- '$picked'(Name, Body, Picked), '$true_formula'(Picked).
'$true_shape'(all(Name, Body)) :- \+ '$true_shape'(some(Name, neg(Body))).
'$true_shape'(goal(Goal)) :- call(Goal).
'$true_shape'(literal(Literal)) :- '$true_literal'(Literal).

% Sensing

% A reading is its sensor with one more argument, the value.
'$reading_of'(Sensor, Value, Reading) :-
    (   atom(Sensor) -> Reading =.. [Sensor, Value]
    ;   nonvar(Sensor) -> Sensor =.. Parts, append(Parts, [Value], All), Reading =.. All
    ;   Reading =.. [Name, Value] -> Sensor = Name
    ;   Reading =.. [Name|All], append(Arguments, [Value], All) -> Sensor =.. [Name|Arguments]
    ).

'$read'(Sensor, Wanted) :-
    (   '$supposition'(0)
    ->  ( '$is_debugging' -> '$showing'('Reading', Reading, '$really_read'(Sensor, Value, Reading)) ; '$really_read'(Sensor, Value, Reading) ),
        Wanted = Value,
        '$seal'(reading, Reading)
    ;   '$plan_reading'(Sensor, Wanted)
    ).

'$really_read'(Sensor, Value, Reading) :-
    ( ground(Sensor) -> true ; throw(error(instantiation_error, context(_, 'the arguments of a sensor must be bound'))) ),
    '$observe'(Sensor, Value, Meaning),
    '$reading_of'(Sensor, Value, Reading),
    catch('$learn'(Meaning), error(contradiction(_), _), throw(error(contradiction(Reading), _))),
    ( '$pass_quietly'(sensed(Reading, Meaning)) -> true ; '$report'(?(Reading), Meaning) ).

'$observe'(Sensor, Value, Meaning) :- '$is_simulated', !,
    (   '$reading'(Sensor, Value, Meaning), '$true'(Meaning) -> true
    ;   throw(error(existence_error(reading_of_sensor, Sensor), context(_, 'no case has a known index and a true meaning')))
    ).
'$observe'(Sensor, Value, Meaning) :-
    findall(Candidate, '$reading'(Sensor, Candidate, _), Candidates),
    list_to_set(Candidates, Values),
    (   Values == []
    ->  throw(error(existence_error(reading_of_sensor, Sensor), context(_, 'no case has a known index')))
    ;   ( atom(Sensor) -> Name = Sensor ; term_to_atom(Sensor, Name) ), '$sense'(Name, Values, Value)
    ),
    (   '$reading'(Sensor, Value, Meaning) -> true
    ;   functor(Sensor, Functor, Arguments), Arity is Arguments + 1, throw(error(domain_error(Values, Value), context(Functor/Arity, _)))
    ).

% A case of a sensor's axiom whose index is known.
'$reading'(Sensor, Value, Meaning) :-
    '$reading_of'(Sensor, Value, Head),
    sensor_axiom(Head, Cases),
    member(Case, Cases),
    (   ( Case = [Variable-Result]-Index-Written ; Case = (Variable-Result)-Index-Written ) -> Variable = Result
    ;   type_error(sensor_case, Case)
    ),
    '$ask'(Index, asking),
    '$parts'(Written, Meaning).

% The sensors that can be read now. Their arguments come from the axiom, its index or its meaning.
'$sensor'(Sensor) :-
    '$declared'(sensors, Name),
    findall(Found, ( between(0, 8, Arity), functor(Found, Name, Arity), '$reading'(Found, _, Meaning),
                     ( ground(Found) -> true ; '$close'(Meaning), ground(Found) ) ), All),
    sort(All, Sensors),
    member(Sensor, Sensors).

% Tracing

'$report'(Event, Meaning) :-
    '$news'(Literals), findall(Clause, '$open_clause'(Meaning, Clause), Clauses),
    append(Literals, Clauses, Learnt), '$trace'(Event, Learnt).

'$open_clause'(Meaning, Open) :-
    member(Clause, Meaning),
    is_list(Clause), ground(Clause),
    \+ ( member(Literal, Clause), '$entails'([Literal]) ),
    exclude('$is_refuted', Clause, Open).

'$is_refuted'(Literal) :- '$entails'([neg(Literal)]).
