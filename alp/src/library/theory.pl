% ALPprolog: queries, actions and sensing over the program's action theory.
%
% While a plan is being made the knowledge is a supposition, and planning.pl takes over the
% acting and the sensing.

% Reading the theory, which happens when it is first needed

init :- ( '$is_ready' -> true ; catch('$read_theory', Error, ( '$clear_theory', throw(Error) )) ).

restart :- '$clear_theory'.

'$read_theory' :-
    forall(member(Test, [=, \=, ==, \==, <, >, =<, >=, =:=, =\=, is, @<, @>, @=<, @>=]), '$declare'(auxiliary, Test)),
    forall('$declared'(aux, Name), '$declare'(auxiliary, Name)),
    forall('$declared'(sensors, Name), '$declare'(sensor, Name)),
    ( '$theory_list'(initial_state, Initial) -> true ; Initial = [] ),
    '$drop_news',
    '$learn'(Initial),
    '$drop_news',
    ( '$theory_list'(real_world, World) -> '$create_world'(World) ; true ).

'$theory_list'(Name, List) :-
    Goal =.. [Name, List],
    '$defined'(Goal),
    call(Goal),
    ( is_list(List) -> true ; throw(error(type_error(list, List), context(Name/1, _))) ).

'$declared'(Declaration, Name) :-
    '$theory_list'(Declaration, Entries),
    member(Entry, Entries),
    ( Entry = Name/_ -> true ; Name = Entry ).

'$create_world'(Facts) :- '$must_be_ground'(Facts, real_world/1), '$create_world', '$change_world'(Facts).

'$must_be_ground'(Term, Source) :-
    ( ground(Term) -> true ; throw(error(type_error(ground_term, Term), context(Source, _))) ).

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

% Queries

?(Formula) :- init, '$parts'(Formula, Parts), '$ask'(Parts, sensing).

holds(Formula) :- ?(Formula).

possible(Formula) :- init, '$parts'(Formula, Parts), '$supposing'('$could_hold'(Parts)).

'$could_hold'(Parts) :- '$decide_auxiliaries'(Parts, Clauses), must_be(ground, Clauses), '$assume'(Clauses).

% Proves a goal once on a copy of the knowledge, and keeps nothing.
'$supposing'(Goal) :- \+ \+ ( '$supposition'(Number), '$suppose'(Number), call(Goal) ).

state(Implicates) :-
    init,
    '$known'(_, True), '$known'(neg(_), False), '$clauses'(Clauses),
    append(True, False, Unsorted), sort(Unsorted, Literals),
    append(Literals, Clauses, Implicates).

'$parts'(Formula, Parts) :- ( is_list(Formula) -> Parts = Formula ; Parts = [Formula] ).

% Sensors are read only where the program asks. In a theory, their names are plain fluents.
'$ask'([], _).
'$ask'([Part|Parts], Mode) :- '$kind'(Part, Kind), '$ask_part'(Kind, Part, Mode), '$ask'(Parts, Mode).

'$ask_part'(literal, Literal, _) :- '$known_literal'(Literal).
'$ask_part'(auxiliary, Goal, _) :- '$auxiliary'(Goal).
'$ask_part'(clause, Clause, _) :- ( ground(Clause) -> once('$known_clause'(Clause)) ; '$known_clause'(Clause) ).
'$ask_part'(sensor, Reading, Mode) :-
    ( Mode == sensing, Reading =.. [Sensor, Value], Sensor \== neg -> '$read'(Sensor, Value) ; '$known_literal'(Reading) ).

'$auxiliary'(neg(Goal)) :- !, must_be(ground, Goal), \+ Goal.
'$auxiliary'(Goal) :- call(Goal).

'$separate'([], [], []).
'$separate'([Part|Parts], Goals, Literals) :-
    (   '$kind'(Part, auxiliary) -> Goals = [Part|More], '$separate'(Parts, More, Literals)
    ;   Literals = [Part|More], '$separate'(Parts, Goals, More)
    ).

'$known_literal'(Literal) :-
    ( '$supposition'(0) -> true ; '$wonder'(Literal) ),
    (   ground(Literal) -> '$entails'([Literal])
    ;   nonvar(Literal), Literal = neg(Negated), nonvar(Negated), Negated = neg(Inner) -> '$known_literal'(Inner)
    ;   '$known'(Literal, Instances), member(Literal, Instances)
    ).

'$known_clause'(Clause) :-
    '$separate'(Clause, Goals, Literals),
    ( '$supposition'(0) -> true ; maplist('$wonder', Literals) ),
    ( '$subsumed'(Literals) ; member(Goal, Goals), '$auxiliary'(Goal) ).

'$subsumed'(Literals) :- ground(Literals), !, '$entails'(Literals).
'$subsumed'(Literals) :-
    findall(Literals, '$subsumed_instance'(Literals), Found),
    list_to_set(Found, Instances),
    member(Literals, Instances).

'$subsumed_instance'(Literals) :- member(Literal, Literals), '$known_literal'(Literal).
'$subsumed_instance'(Literals) :- '$clauses_within'(Literals, Stored), member(Clause, Stored), '$contained'(Clause, Literals).
'$subsumed_instance'(Literals) :- once(( member(This, Literals), member(That, Literals), That == neg(This) )).

'$contained'([], _).
'$contained'([Literal|Literals], Whole) :- select(Literal, Whole, Rest), '$contained'(Literals, Rest).

% Actions

do(Action) :-
    init,
    (   '$supposition'(0)
    ->  once('$applicable'(Action, Cases)), '$perform'(Action, Cases)
    ;   '$plan_action'(Action)
    ).

execute(Action) :- do(Action).

poss(Action) :- init, '$applicable'(Action, _).

'$applicable'(Action, Cases) :-
    ( \+ \+ action(Action, _, _) -> true ; existence_error(action, Action) ),
    action(Action, Precondition, Effects),
    '$parts'(Precondition, Parts),
    '$ask'(Parts, asking),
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
    '$parts'(Index, Parts),
    '$ask'(Parts, asking),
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
