% The rules that guide the search, ground over all states at once.
%
% A rule is run on no state in particular: ?/1 succeeds for every atom that the game has, and adds
% that atom to a condition. Each solution then says what counts where its condition holds.

'$with_guidance'(Options, Guided) :-
    must_be(list, Options),
    partition('$is_guidance', Options, Own, Others),
    (   Own == [] -> Guided = Options
    ;   nb_setval('$grounding_steps', 0),
        catch(( findall(Rule, '$ground_rule'(Own, Rule), Rules), Guidance = ground(Own, Rules) ),
              '$not_groundable'(Goal), '$interpreted'(Own, Goal, Guidance)),
        '$without_avoided'(Own, Others, Narrowed),
        Guided = ['$guidance'(Guidance)|Narrowed]
    ).

'$is_guidance'(Option) :- nonvar(Option), memberchk(Option, [evaluation(_), priors(_), avoid(_)]), must_be(ground, Option).

'$interpreted'(Options, Goal, interpreted(Options)) :-
    ( callable(Goal) -> functor(Goal, Name, Arity), What = Name/Arity ; What = Goal ),
    '$warn'('the rules of ~q cannot be compiled because of ~q, so the search is far slower', [Options, What]).

% Every method of search keeps to the moves on offer.
'$without_avoided'(Own, Options, Narrowed) :-
    (   memberchk(avoid(_), Own),
        ( findall(Some, member(moves(Some), Options), Lists), last(Lists, Moves) -> true ; legal_moves(Moves) ),
        exclude('$is_avoided'(Own), Moves, Allowed), Allowed \== [], Allowed \== Moves
    ->  append(Options, [moves(Allowed)], Narrowed)
    ;   Narrowed = Options
    ).

'$is_avoided'(Options, Move) :- member(avoid(Name), Options), call(Name, Move), !.

% The goal of an option, and what a solution of it says.
'$guide'(evaluation(Name), _, Goal, points(Points)) :- '$extended'(Name, [Points], Goal).
'$guide'(priors(Name), Moves, Goal, weight(Move, Weight)) :- member(Move, Moves), '$extended'(Name, [Move, Weight], Goal).
'$guide'(avoid(Name), Moves, Goal, avoid(Move)) :- member(Move, Moves), '$extended'(Name, [Move], Goal).

'$extended'(Closure, More, Goal) :- Closure =.. Parts, append(Parts, More, All), Goal =.. All.

% For a search that asks of one state at a time.
'$guide_here'(Options, Moves) :-
    findall(Result-all([]), ( member(Option, Options), '$guide'(Option, Moves, Goal, Result), call(Goal) ), Rules),
    '$guided'(Rules).

'$ground_rule'(Options, Result-all(Condition)) :-
    role(Role), findall(Move, '$ground_literal'(legal(Role, Move), [], _), Moves),
    member(Option, Options),
    '$guide'(Option, Moves, Goal, Result),
    '$ground'(Goal, 0, [], Condition).

% '$ground'(Goal, Depth, Conditions before, Conditions after)
'$ground'(Goal, Depth, _, _) :-
    nb_getval('$grounding_steps', Before), Steps is Before + 1, nb_setval('$grounding_steps', Steps),
    ( var(Goal) -> instantiation_error(Goal) ; ( Depth > 100 ; Steps > 300000 ) -> throw('$not_groundable'('their size')) ).
'$ground'(!, _, _, _) :- !, throw('$not_groundable'(!)).
'$ground'((A, B), Depth, C0, C) :- !, '$ground'(A, Depth, C0, C1), '$ground'(B, Depth, C1, C).
'$ground'((If -> Then ; Else), Depth, C0, C) :- !,
    findall(If-Own, '$ground'(If, Depth, [], Own), Solutions),
    '$ground_first'(Solutions, If, Then, Else, Depth, C0, C).
'$ground'((A ; B), Depth, C0, C) :- A \= (_ *-> _), !, ( '$ground'(A, Depth, C0, C) ; '$ground'(B, Depth, C0, C) ).
'$ground'(?(Formula), Depth, C0, C) :- !, '$ground_formula'(Depth, Formula, C0, C).
'$ground'(Goal, Depth, C0, C) :- '$rewritten'(Goal, Plain), !, '$ground'(Plain, Depth, C0, C).
'$ground'(Goal, Depth, C0, C) :-
    (   catch(findall(Goal, ( '$suppose_nothing', call(Goal) ), Solutions), error(environment_error(_), _), fail)
    ->  member(Goal, Solutions), C = C0
    ;   '$defined'(Goal) -> Deeper is Depth + 1, clause(Goal, Body), '$ground'(Body, Deeper, C0, C)
    ;   throw('$not_groundable'(Goal))
    ).

'$rewritten'((If -> Then), (If -> Then ; fail)).
'$rewritten'(\+ Goal, (Goal -> fail ; true)).
'$rewritten'(once(Goal), (Goal -> true ; fail)).
'$rewritten'(forall(Each, Goal), \+ (Each, \+ Goal)).
'$rewritten'('$ask'(Formula, _), ?(Formula)).
'$rewritten'(holds(Formula), ?(Formula)) :- \+ '$defined'(holds(_)).

% A solution is the first where it holds and those before it do not.
'$ground_first'([], _, _, Else, Depth, C0, C) :- '$ground'(Else, Depth, C0, C).
'$ground_first'([Solution-Own|Later], If, Then, Else, Depth, C0, C) :-
    (   If = Solution, append(Own, C0, C1), '$ground'(Then, Depth, C1, C)
    ;   Own \== [], '$ground_first'(Later, If, Then, Else, Depth, [neg(all(Own))|C0], C)
    ).

'$ground_formula'(Depth, Formula, C0, C) :-
    '$shape'(Formula, Shape),
    (   Shape = each(Parts) -> foldl('$ground_formula'(Depth), Parts, C0, C)
    ;   Shape = goal(Goal) -> '$ground'(Goal, Depth, C0, C)
    ;   Shape = literal(Literal) -> '$ground_literal'(Literal, C0, C)
    ;   \+ '$free_variables'(Formula, []) -> throw('$not_groundable'('a disjunction or quantifier with free variables'))
    ;   Shape = all(Name, Body) -> '$ground_ways'(some(Name, neg(Body)), Depth, Ways), C = [neg(Ways)|C0]
    ;   '$ground_ways'(Shape, Depth, Ways), C = [Ways|C0]
    ).

'$ground_ways'(Shape, Depth, neg(all(Failures))) :-
    ( Shape = some(Name, Body) -> '$range'(Name, Body, Depth, Deeper, Parts) ; Shape = any(Parts), Deeper = Depth ),
    findall(neg(all(Own)), ( member(Part, Parts), '$passes'('$ground_formula'(Deeper, Part, [], Own)) ), Failures).

'$ground_literal'(Literal, C0, C) :-
    (   nonvar(Literal), Literal = neg(Written) -> Sign = false ; Written = Literal, Sign = true ),
    ( nonvar(Written), Written = true(Atom) -> true ; Atom = Written ),
    ( '$atoms'(Atom, Kind-Unsorted) -> sort(Unsorted, Atoms) ; throw('$not_groundable'(Atom)) ),
    (   Sign == true -> member(Atom, Atoms), ( Kind == static -> C = C0 ; C = [holds(Atom)|C0] )
    ;   Atoms == [] -> ground(Atom), C = C0
    ;   Kind \== static, member(Atom, Atoms), C = [neg(holds(Atom))|C0]
    ).
