% Acting and asking in a program that has a propositional_theory/1, in place of theory.pl's.
% progression/written/ answers the requests.

init :- '$progress'(is_ready, _), !.
init :-
    '$progress'(clear, _),
    forall(member(Fact, [propositional_theory(_), agents(_), agent(_), fluent(_), initially(_)]), '$tell_facts'(Fact)),
    forall('$fact'(poss(Agent, Action, _)), '$progress'(read(action(Agent, Action)), _)),
    forall(member(Fact, [defined(_, _), poss(_, _, _), effect(_, _), sensor(_, _), final(_)]), '$tell_facts'(Fact)),
    '$progress'(start, _).

restart :- '$progress'(clear, _).

'$tell_facts'(Fact) :- forall('$fact'(Fact), '$progress'(read(Fact), _)).
'$fact'(Fact) :- '$defined'(Fact), call(Fact).

% Steps

do(Action) :-
    '$own_action'(Action),
    ( '$fact'(sensor(_, _)) -> '$sense'(percepts, [_], Percepts) ; Percepts = [] ),
    '$own_step'(Action, Percepts).

do(Action, Percepts) :- '$own_action'(Action), '$own_step'(Action, Percepts).

execute(Action) :- do(Action).

observe(Actions, Percepts) :-
    init,
    must_be(ground, Actions-Percepts),
    '$progress'(step(Actions, Percepts), _),
    '$seal'(action, Actions).

learn(Literal) :- init, must_be(ground, Literal), '$spelt'(Literal, Spelt), '$progress'(learn(Spelt), _).

'$own_action'(Action) :- ( ground(Action) -> possible(legal(Action)) ; ?(legal(Action)) ), !, '$act'(Action).
'$own_step'(Action, Percepts) :- '$own_agent'(Agent), observe([does(Agent, Action)], Percepts).
'$own_agent'(Agent) :- once(agent(Agent)).

% Queries

?(Formula) :- init, '$parts'(Formula, Parts), maplist('$known_part', Parts).

holds(Formula) :- ?(Formula).

possible(Formula) :- '$ground_formula'(Formula, Clauses), '$progress'(allows(Clauses), _).

probability(Formula, Probability) :- '$ground_formula'(Formula, Clauses), '$progress'(probability(Clauses), Probability).

exact :- init, '$progress'(is_exact, _).

state(Implicates) :-
    init,
    '$progress'(implicates, Units-Others),
    sort(Units, Literals), maplist(sort, Others, Unsorted), sort(Unsorted, Clauses),
    append(Literals, Clauses, Implicates).

'$known_part'(Part) :- '$ground_part'(Part, Clause), '$progress'(knows([Clause]), _).

'$ground_formula'(Formula, Clauses) :- init, '$parts'(Formula, Parts), maplist('$ground_part', Parts, Clauses).

'$ground_part'(Part, Clause) :- '$parts'(Part, Literals), maplist('$spelt', Literals, Clause), maplist('$grounded', Clause).

'$spelt'(Literal, Literal) :- var(Literal), !.
'$spelt'(neg(Literal), neg(Spelt)) :- !, '$spelt'(Literal, Spelt).
'$spelt'(legal(Action), legal(Agent, Action)) :- !, '$own_agent'(Agent).
'$spelt'(Literal, Literal).

'$grounded'(Literal) :- ground(Literal), !.
'$grounded'(Literal) :- nonvar(Literal), Literal = neg(Inner), !, '$grounded'(Inner).
'$grounded'(Atom) :- findall(Atom, '$proposition'(Atom), Found), sort(Found, Atoms), member(Atom, Atoms).

'$proposition'(Atom) :- '$fact'(fluent(Atom)).
'$proposition'(Atom) :- nonvar(Atom), '$fact'(defined(Atom, _)), '$progress'(is_about_state(Atom), _).
'$proposition'(Atom) :- nonvar(Atom), Atom = legal(Agent, Action), '$fact'(poss(Agent, Action, _)).
