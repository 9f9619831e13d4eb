% What the atoms of a relation are. That is worked out once, at the first of them, with a warning
% if the theory has no such relation.

'$classify'(Literal) :-
    '$ready'(Notation),
    '$signed'(Literal, Atom, _, _),
    (   callable(Atom)
    ->  functor(Atom, Name, Arity), once('$kind_of'(Name/Arity, Notation, Kind)), '$declare'(Atom, Kind)
    ;   true
    ).

'$kind_of'(Name/_, axioms, sensor) :- '$declared'(sensors, Name).
'$kind_of'(Name/_, _, auxiliary) :- '$declared'(aux, Name).
'$kind_of'(Name/2, _, auxiliary) :- '$is_comparison'(Name).
'$kind_of'(legal/1, Notation, short) :- Notation \== axioms.
'$kind_of'(true/1, Notation, literal) :- Notation \== axioms.
'$kind_of'(Name/Arity, _, literal) :- '$defined'('$relation'(_, _)), '$relation'(Name, Arity).
'$kind_of'(Relation, Notation, Kind) :-
    '$relations'(Present),
    Relation = Name/Arity, functor(Atom, Name, Arity),
    (   memberchk(Relation, Present) -> Kind = literal, assertz('$relation'(Name, Arity))
    ;   '$connective'(Atom, _) -> Kind = connective
    ;   ( Notation == axioms -> '$written_relations'(Written), ord_union(Present, Written, All) ; All = Present ),
        (   memberchk(Relation, All) -> Kind = literal, assertz('$relation'(Name, Arity))
        ;   Relation == true/1 -> Kind = short
        ;   '$defined'(proc(_, _)), \+ \+ clause(proc(Atom, _), _) -> Kind = connective
        ;   Kind = literal, '$unknown_relation'(Atom, Notation, All)
        )
    ).

'$is_comparison'(Name) :- memberchk(Name, [=, \=, ==, \==, <, >, =<, >=, =:=, =\=, is, @<, @>, @=<, @>=]).

'$unknown_relation'(Atom, Notation, Known) :-
    functor(Atom, Name, Arity),
    (   '$defined'(Atom)
    ->  '$warn'('~q/~d is a predicate and no fluent: to call it in a formula, name it in aux/1', [Name, Arity])
    ;   Notation \== axioms, memberchk(Name/Arity, [next/1, does/2, sees/2])
    ->  '$warn'('~q/~d is about a step and not about a state: look ahead with suppose/2', [Name, Arity])
    ;   ( Notation == axioms -> All = Known ; All = [legal/1|Known] ),
        findall(Distance-Gap-Other/Count,
                ( member(Other/Count, All), '$edit_distance'(Name, Other, Distance), Gap is abs(Count - Arity) ), Ranked),
        (   min_member(_-_-Nearest, Ranked)
        ->  '$warn'('unknown relation ~q/~d: the nearest known one is ~q', [Name, Arity, Nearest])
        ;   '$warn'('unknown relation ~q/~d', [Name, Arity])
        )
    ).

% What a hand-written theory may come to know of: the terms in its effects, its sensors and its
% worlds, and in the predicates that those call.
'$written_relations'(Relations) :-
    findall(Term-Body, ( member(Head-Term, [action(_, _, Effects)-Effects, sensor_axiom(_, Cases)-Cases,
                                            initial_state(State)-State, real_world(World)-World]),
                         '$defined'(Head), clause(Head, Body) ), Terms),
    '$relations_in'(Terms, [], Relations).

'$relations_in'(Terms, Before, Relations) :-
    findall(Name/Arity, ( '$subterm'(Terms, Term), callable(Term), functor(Term, Name, Arity) ), Found),
    sort(Found, Sorted), ord_subtract(Sorted, Before, New),
    (   New == [] -> exclude('$is_syntax', Before, Relations)
    ;   findall(Arguments-Body, ( member(Name/Least, New), between(0, 3, More), Arity is Least + More, functor(Head, Name, Arity),
                                  '$defined'(Head), clause(Head, Body), Head =.. [_|Arguments] ), Clauses),
        ord_union(Before, New, Seen),
        '$relations_in'(Clauses, Seen, Relations)
    ).

'$is_syntax'(Relation) :- memberchk(Relation, [[]/0, '[|]'/2, (-)/2, (',')/2, neg/1, true/0]).

'$subterm'(Term, Term).
'$subterm'(Term, Part) :- compound(Term), arg(_, Term, Argument), '$subterm'(Argument, Part).
