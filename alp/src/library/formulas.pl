% ALPprolog (Drescher and Thielscher, 2011): formulas, ?/1 and do/1, for every kind of theory.
%
% A theory's notation is `axioms` (axioms.pl), `printed` (printed.pl), or `hosted` by the embedding
% program. While a plan is being made the knowledge is a supposition, and planning.pl takes over
% the acting and the sensing.

% Reading the theory, which happens when it is first needed

init :- '$ready'(_).

restart :- '$clear_theory'.

'$ready'(Notation) :- '$notation'(Read), !, Notation = Read.
'$ready'(Notation) :-
    ( '$defined'(propositional_theory(_)) -> Reading = '$read_printed' ; Reading = '$read_axioms' ),
    catch(Reading, Error, ( '$clear_theory', throw(Error) )),
    '$notation'(Notation).

'$theory_list'(Name, List) :-
    Goal =.. [Name, List],
    '$defined'(Goal),
    call(Goal),
    ( is_list(List) -> true ; throw(error(type_error(list, List), context(Name/1, _))) ).

'$declared'(Declaration, Name) :-
    '$theory_list'(Declaration, Entries),
    member(Entry, Entries),
    ( Entry = Name/_ -> true ; Name = Entry ).

'$must_be_ground'(Term, Source) :-
    ( ground(Term) -> true ; throw(error(type_error(ground_term, Term), context(Source, _))) ).

% The parts of a formula

'$parts'(Formula, Parts) :- ( is_list(Formula) -> Parts = Formula ; Parts = [Formula] ).

'$kind'(Part, Kind) :-
    '$declared_kind'(Part, Declared),
    ( Declared == new -> '$classify'(Part), '$declared_kind'(Part, Kind) ; Kind = Declared ).

% A literal's atom, and the same literal around another atom.
'$signed'(Literal, Atom, Other, New) :-
    (   nonvar(Literal), Literal = neg(Inner) -> New = neg(Rest), '$signed'(Inner, Atom, Other, Rest)
    ;   Atom = Literal, New = Other
    ).

% A short literal in full.
'$spelt'(Short, Literal) :- '$signed'(Short, Atom, Full, Literal), '$in_full'(Atom, Full).
'$in_full'(true(Fluent), Fluent).
'$in_full'(legal(Action), legal(Agent, Action)) :- '$own_agent'(Agent).

'$own_agent'(Agent) :- ( '$notation'(hosted) -> role(Agent) ; once(agent(Agent)) ).

% The auxiliary goals of a clause, and its literals. It fails if a part is neither.
'$separate'([], [], []).
'$separate'([Part|Parts], Goals, Literals) :-
    '$kind'(Part, Kind),
    (   Kind == auxiliary -> Goals = [Part|More], '$separate'(Parts, More, Literals)
    ;   ( Kind == short -> '$spelt'(Part, Literal) ; Kind \== connective, Kind \== clause, Literal = Part ),
        Literals = [Literal|More], '$separate'(Parts, Goals, More)
    ).

'$auxiliary'(neg(Goal)) :- !, must_be(ground, Goal), \+ '$auxiliary'(Goal).
'$auxiliary'(Goal) :- call(Goal).

% What is known

?(Formula) :- '$ask'(Formula, sensing).

holds(Formula) :- ?(Formula).

% Sensors are read only where the program asks. In a theory, their names are plain fluents.
'$ask'(Formula, Mode) :- ( is_list(Formula) -> '$ask_all'(Formula, Mode) ; '$ask_part'(Formula, Mode) ).

'$ask_all'([], _).
'$ask_all'([Part|Parts], Mode) :- '$ask_part'(Part, Mode), '$ask_all'(Parts, Mode).

'$ask_part'(Part, Mode) :- '$look_up'(Part, Result), '$answer'(Result, Part, Mode).

'$answer'(known, _, _).
'$answer'(Atom-Instances, _, _) :- member(Atom, Instances).
'$answer'(new, Part, Mode) :- '$classify'(Part), '$ask_part'(Part, Mode).
'$answer'(literal, Literal, _) :- '$known_literal'(Literal).
'$answer'(short, Short, Mode) :- '$spelt'(Short, Literal), '$ask_part'(Literal, Mode).
'$answer'(auxiliary, Goal, _) :- '$auxiliary'(Goal).
'$answer'(connective, Formula, Mode) :- '$holds'(Formula, Mode).
'$answer'(clause, Clause, Mode) :-
    init,
    (   '$separate'(Clause, Goals, Literals)
    ->  ( ground(Clause) -> once('$known_clause'(Goals, Literals)) ; '$known_clause'(Goals, Literals) )
    ;   '$as_formula'(Clause, Formula), '$holds'(Formula, Mode)
    ).
'$answer'(sensor, Reading, Mode) :-
    ( Mode == sensing, Reading \= neg(_), '$reading_of'(Sensor, Value, Reading) -> '$read'(Sensor, Value) ; '$known_literal'(Reading) ).

'$known_literal'(Literal) :-
    '$wonder'(Literal),
    ( ground(Literal) -> '$entails'([Literal]) ; '$known'(Literal, Atom, Instances), member(Atom, Instances) ).

'$known_clause'(Goals, Literals) :-
    ( '$supposition'(0) -> true ; maplist('$wonder', Literals) ),
    ( '$subsumed'(Literals) ; member(Goal, Goals), '$auxiliary'(Goal) ).

% Where the atoms can be listed, each instance is tried. Otherwise the implicates show which to try.
'$subsumed'(Literals) :- ground(Literals), !, '$entails'(Literals).
'$subsumed'(Literals) :- \+ '$notation'(axioms), !, maplist('$candidate', Literals), '$entails'(Literals).
'$subsumed'(Literals) :-
    findall(Literals, '$subsumed_instance'(Literals), Found),
    list_to_set(Found, Instances),
    member(Literals, Instances).

'$subsumed_instance'(Literals) :- member(Literal, Literals), '$known_literal'(Literal).
'$subsumed_instance'(Literals) :- '$implicates'(Literals, Stored, IsExact), '$doubt_unless'(IsExact),
    member(Clause, Stored), '$contained'(Clause, Literals).
'$subsumed_instance'(Literals) :- once(( member(This, Literals), member(That, Literals), That == neg(This) )).

'$contained'([], _).
'$contained'([Literal|Literals], Whole) :- select(Literal, Whole, Rest), '$contained'(Literals, Rest).

'$candidate'(Literal) :- ( ground(Literal) -> true ; '$candidates'(Literal, Atom, Atoms), member(Atom, Atoms) ).

'$doubt_unless'(IsExact) :- ( IsExact == true -> true ; '$warn'('the prime implicates are too many to list, so some are missing') ).

state(Implicates) :- '$state'(Implicates, IsExact), '$doubt_unless'(IsExact).

'$state'(Implicates, IsExact) :-
    init,
    '$known'(_, _, True),
    findall(neg(Atom), ( '$known'(neg(_), _, Atoms), member(Atom, Atoms) ), False),
    append(True, False, Unsorted), sort(Unsorted, Literals),
    '$implicates'(_, Clauses, IsExact),
    append(Literals, Clauses, Implicates).

exact :- init, '$implicates'([], _, true).

% What may be

possible(Formula) :- '$ground_clauses'(Formula, Clauses), \+ memberchk([], Clauses), '$allows'(Clauses).

probability(Formula, Probability) :- '$ground_clauses'(Formula, Clauses), '$probability'(Clauses, Probability).

'$ground_clauses'(Formula, Clauses) :- init, '$parts'(Formula, Parts), foldl('$ground_part', Parts, Clauses, []).

'$ground_part'(Part, Clauses, Rest) :-
    '$parts'(Part, Disjuncts),
    '$separate'(Disjuncts, Goals, Literals),
    !,
    ( '$notation'(axioms) -> must_be(ground, Literals) ; maplist('$candidate', Literals) ),
    ( member(Goal, Goals), '$auxiliary'(Goal) *-> Clauses = Rest ; Literals \== [], Clauses = [Literals|Rest] ).
'$ground_part'(Part, Clauses, Rest) :- '$as_formula'(Part, Formula), '$close'(Formula), '$cnf'(Formula, Own), append(Own, Rest, Clauses).

% Proves a goal once on a copy of the knowledge, and keeps nothing.
'$supposing'(Goal) :- \+ \+ ( '$supposition'(Number), '$suppose'(Number), call(Goal) ).

% Actions

do(Action) :-
    '$ready'(Notation),
    (   '$supposition'(0)
    ->  ( '$is_debugging' -> '$showing'('Action', Action, '$do'(Notation, Action)) ; '$do'(Notation, Action) )
    ;   '$plan_action'(Notation, Action)
    ).

'$do'(axioms, Action) :- once('$applicable'(Action, Cases)), '$perform'(Action, Cases).
'$do'(printed, Action) :- '$printed_do'(Action).
'$do'(hosted, Action) :- '$host_do'(Action).

execute(Action) :- do(Action).

poss(Action) :- ( '$ready'(axioms) -> '$applicable'(Action, _) ; ?(legal(Action)) ).

% What the agent has seen in the last step, where all act in steps.
'$last_percepts'(Percepts) :-
    ( '$notation'(hosted) -> '$host_percepts'(Seen) ; '$stored_value'('$percepts', Seen), is_list(Seen) -> true ; Seen = [] ),
    sort(Seen, Percepts).
