% Theories that have a propositional_theory/1, in which several agents act in each step.

'$read_printed' :- findall(Fact, '$printed_fact'(Fact), Facts), '$begin_printed'(Facts).

'$printed_fact'(Fact) :- member(Fact, [propositional_theory(_), agents(_), agent(_), fluent(_), initially(_)]), '$fact'(Fact).
'$printed_fact'(action(Agent, Action)) :- '$fact'(poss(Agent, Action, _)).
'$printed_fact'(Fact) :- member(Fact, [defined(_, _), poss(_, _, _), effect(_, _), sensor(_, _), final(_)]), '$fact'(Fact).

'$fact'(Fact) :- '$defined'(Fact), call(Fact).

'$printed_do'(Action) :-
    '$own_action'(Action),
    ( '$fact'(sensor(_, _)) -> '$sense'(percepts, [_], Percepts) ; Percepts = [] ),
    '$own_step'(Action, Percepts).

% This is do/2, which in other programs is ECLiPSe's loop.
'$do_seeing'(Action, Percepts) :-
    '$must_be_real'(do(Action, Percepts)),
    Goal = ( '$own_action'(Action), '$own_step'(Action, Percepts) ),
    ( '$is_debugging' -> '$showing'('Action', Action, Goal) ; call(Goal) ).

'$must_be_real'(Goal) :- ( '$supposition'(0) -> true ; throw(error(permission_error(act, in_supposed_knowledge, Goal), _)) ).

'$own_action'(Action) :- ( ground(Action) -> possible(legal(Action)) ; ?(legal(Action)) ), !, '$act'(Action).
'$own_step'(Action, Percepts) :- '$own_agent'(Agent), observe([does(Agent, Action)], Percepts).

observe(Actions, Percepts) :-
    '$must_be_printed'(observe/2),
    '$must_be_real'(observe(Actions, Percepts)),
    must_be(ground, Actions-Percepts),
    ( '$step'(Actions, Percepts) -> true ; throw(error(contradiction(step(Actions, Percepts)), _)) ),
    nb_setval('$percepts', Percepts),
    '$happen'(step(Actions, Percepts)),
    '$seal'(action, Actions).

learn(Written) :-
    '$must_be_printed'(learn/1),
    must_be(ground, Written),
    ( '$separate'([Written], [], Clause), '$tell'(Clause) -> '$happen'(sensed(Written, Clause)) ; throw(error(contradiction(Written), _)) ).

'$must_be_printed'(Predicate) :-
    ( '$ready'(printed) -> true ; throw(error(existence_error(procedure, Predicate), context(_, 'it needs a propositional_theory/1'))) ).
