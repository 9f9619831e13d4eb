% Formulas beyond lists of clauses: the connectives and quantifiers of Golog's conditions.
%
% Such a formula is known if all clauses of its conjunctive normal form are. A quantifier ranges
% over the values that its atoms can have, and one more that stands for all the others.

'$connective'(true, each([])).
'$connective'(false, any([])).
'$connective'((A, B), each([A, B])).
'$connective'(and(A, B), each([A, B])).
'$connective'(&(A, B), each([A, B])).
'$connective'((A ; B), any([A, B])).
'$connective'(or(A, B), any([A, B])).
'$connective'(v(A, B), any([A, B])).
'$connective'('$any_of'(Parts), any(Parts)).
'$connective'(impl(A, B), any([neg(A), B])).
'$connective'(=>(A, B), any([neg(A), B])).
'$connective'(-A, each([neg(A)])).
'$connective'(some(Name, A), some(Name, A)).
'$connective'(all(Name, A), all(Name, A)).
'$connective'(not(A), goal(\+ '$ask'(A, asking))).
'$connective'(\+ A, goal(\+ '$ask'(A, asking))).

% A part of a list is a clause if it is a list. Anywhere else a list is a conjunction.
'$as_formula'(Part, Formula) :- ( is_list(Part) -> Formula = '$any_of'(Part) ; Formula = Part ).

% The outermost layer: each/1, any/1, some/2, all/2, goal/1 or literal/1.
'$shape'(Formula, Shape) :- nonvar(Formula), Formula = neg(Inner), !, '$shape'(Inner, Positive), '$dual'(Positive, Shape).
'$shape'(Formula, each(Parts)) :- is_list(Formula), !, maplist('$as_formula', Formula, Parts).
'$shape'(Formula, Shape) :-
    '$kind'(Formula, Kind),
    (   Kind == connective -> ( '$connective'(Formula, Found) -> Shape = Found ; once(proc(Formula, Body)), Shape = each([Body]) )
    ;   Kind == auxiliary -> Shape = goal(Formula)
    ;   Kind == short -> '$spelt'(Formula, Literal), Shape = literal(Literal)
    ;   Shape = literal(Formula)
    ).

'$dual'(each(Parts), any(Negated)) :- maplist('$negated', Parts, Negated).
'$dual'(any(Parts), each(Negated)) :- maplist('$negated', Parts, Negated).
'$dual'(some(Name, A), all(Name, neg(A))).
'$dual'(all(Name, A), some(Name, neg(A))).
'$dual'(goal(Goal), goal(\+ Goal)).
'$dual'(literal(Literal), literal(Negated)) :- '$negated'(Literal, Negated).

'$negated'(Formula, Negated) :- ( nonvar(Formula), Formula = neg(Inner) -> Negated = Inner ; Negated = neg(Formula) ).

% A term with a new variable in place of a name, which is an atom or a variable.
'$picked'(Name, Term, Picked) :- '$replace'(Name, _, Term, Picked).

'$replace'(Name, New, Term, Replaced) :-
    (   Term == Name -> Replaced = New
    ;   \+ compound(Term) -> Replaced = Term
    ;   Term =.. [Binder, Inner, _], Inner == Name, memberchk(Binder, [some, all, pi]) -> Replaced = Term
    ;   Term =.. [Functor|Old], maplist('$replace'(Name, New), Old, Arguments), Replaced =.. [Functor|Arguments]
    ).

% Knowing. A witness is looked for first, since that binds variables and is cheap.

'$holds'(Formula, Mode) :-
    '$shape'(Formula, Shape),
    ( '$free_variables'(Formula, []) -> once('$holds'(Shape, Formula, Mode)) ; '$holds'(Shape, Formula, Mode) ).

'$holds'(each(Parts), _, Mode) :- maplist('$ask_in'(Mode), Parts).
'$holds'(any(Parts), Formula, Mode) :- ( member(Part, Parts), '$ask'(Part, Mode) *-> true ; '$is_valid'(Formula) ).
'$holds'(some(Name, A), Formula, Mode) :- ( '$picked'(Name, A, Picked), '$witness'(Picked, Mode) *-> true ; '$is_valid'(Formula) ).
'$holds'(all(_, _), Formula, _) :- '$is_valid'(Formula).
'$holds'(goal(Goal), _, _) :- call(Goal).
'$holds'(literal(Literal), _, Mode) :- '$ask_part'(Literal, Mode).

'$ask_in'(Mode, Formula) :- '$ask'(Formula, Mode).

% A test may come before the atom that would bind its variable.
'$witness'(Formula, Mode) :- catch('$ask'(Formula, Mode), error(instantiation_error, _), fail).

'$is_valid'(Formula) :-
    '$close'(Formula),
    ( '$notation'(axioms) -> '$supposing'(\+ '$clause_of'(Formula, _)) ; \+ '$clause_of'(Formula, _) ).

% The clauses of a closed formula that are not known yet.
'$cnf'(Formula, Clauses) :- findall(Clause, '$clause_of'(Formula, Clause), Found), sort(Found, Clauses).

'$clause_of'(Formula, Clause) :- '$tree'(0, Formula, Tree), '$unknown_clause'(Tree, [], Clause).

% A formula as true, false, literal/1, each/1 or any/1, without its quantifiers, goals and known literals.
'$tree'(Depth, Formula, Tree) :- '$shape'(Formula, Shape), '$grow_tree'(Shape, Depth, Tree).

'$grow_tree'(each(Parts), Depth, Tree) :- '$junction'(Parts, '$tree'(Depth), each, true, false, [], Tree).
'$grow_tree'(any(Parts), Depth, Tree) :- '$junction'(Parts, '$tree'(Depth), any, false, true, [], Tree).
'$grow_tree'(some(Name, A), Depth, Tree) :- '$range'(Name, A, Depth, Deeper, Parts), '$grow_tree'(any(Parts), Deeper, Tree).
'$grow_tree'(all(Name, A), Depth, Tree) :- '$range'(Name, A, Depth, Deeper, Parts), '$grow_tree'(each(Parts), Deeper, Tree).
'$grow_tree'(goal(Goal), _, Tree) :- ( \+ '$passes'(Goal) -> Tree = false ; Tree = true ).
'$grow_tree'(literal(Literal), _, Tree) :-
    '$wonder'(Literal),
    ( '$entails'([Literal]) -> Tree = true ; '$entails'([neg(Literal)]) -> Tree = false ; Tree = literal(Literal) ).

% Maps the parts to trees and joins those, up to one that decides the whole.
'$junction'([], _, Name, Neutral, _, Trees, Tree) :- ( Trees == [] -> Tree = Neutral ; Trees = [Tree] -> true ; Tree =.. [Name, Trees] ).
'$junction'([Part|Parts], Map, Name, Neutral, Decisive, Trees, Tree) :-
    call(Map, Part, Own),
    (   Own == Decisive -> Tree = Decisive
    ;   ( Own == Neutral -> More = Trees ; Own =.. [Name, Inner] -> append(Inner, Trees, More) ; More = [Own|Trees] ),
        '$junction'(Parts, Map, Name, Neutral, Decisive, More, Tree)
    ).

% A disjunction is split on a literal, as in Shannon's expansion.
'$unknown_clause'(false, Literals, Clause) :- sort(Literals, Clause).
'$unknown_clause'(each(Trees), Literals, Clause) :- member(Tree, Trees), '$unknown_clause'(Tree, Literals, Clause).
'$unknown_clause'(literal(Literal), Literals, Clause) :- \+ '$entails'([Literal|Literals]), sort([Literal|Literals], Clause).
'$unknown_clause'(any(Trees), Literals, Clause) :-
    (   memberchk(literal(Literal), Trees) -> true
    ;   '$first_literal'(any(Trees), First), ( Literal = First ; '$negated'(First, Literal) )
    ),
    \+ '$entails'([Literal|Literals]),
    '$deny'(Literal, any(Trees), Rest),
    '$unknown_clause'(Rest, [Literal|Literals], Clause).

'$first_literal'(Tree, Literal) :- ( Tree = literal(Literal) -> true ; arg(1, Tree, [First|_]), '$first_literal'(First, Literal) ).

'$deny'(Denied, literal(Literal), Tree) :- !,
    ( Literal == Denied -> Tree = false ; '$negated'(Literal, Denied) -> Tree = true ; Tree = literal(Literal) ).
'$deny'(Denied, each(Trees), Tree) :- !, '$junction'(Trees, '$deny'(Denied), each, true, false, [], Tree).
'$deny'(Denied, any(Trees), Tree) :- '$junction'(Trees, '$deny'(Denied), any, false, true, [], Tree).

% Arithmetic can say nothing of the value that stands for all others.
'$passes'(Goal) :- catch(Goal, error(type_error(evaluable, '$other'/1), _), fail).

'$range'(Name, Body, Count, Next, Parts) :-
    Next is Count + 1,
    '$replace'(Name, Variable, Body, Picked),
    '$values'(Variable, Picked, Values),
    findall(Picked, member(Variable, ['$other'(Count)|Values]), Parts).

'$values'(Variable, Formula, Values) :-
    findall(Variable, ( '$leaf'(Formula, Leaf), '$occurs_in'(Leaf, Variable), '$leaf_instance'(Leaf), ground(Variable) ), Found),
    sort(Found, Values).

'$occurs_in'(Term, Variable) :- term_variables(Term, Variables), member(Other, Variables), Other == Variable, !.

'$leaf'(Formula, Leaf) :-
    '$shape'(Formula, Shape),
    (   ( Shape = each(Parts) ; Shape = any(Parts) ) -> member(Part, Parts), '$leaf'(Part, Leaf)
    ;   ( Shape = some(Name, A) ; Shape = all(Name, A) ) -> '$picked'(Name, A, Picked), '$leaf'(Picked, Leaf)
    ;   Leaf = Shape
    ).

'$leaf_instance'(literal(Literal)) :- ( '$candidate'(Literal) ; '$candidate'(neg(Literal)) ).
'$leaf_instance'(goal(\+ Goal)) :- !, '$leaf_instance'(goal(Goal)).
'$leaf_instance'(goal(Goal)) :-
    ( ( Goal = (A \= B) ; Goal = (A \== B) ; Goal = (A == B) ) -> A = B ; catch(Goal, error(instantiation_error, _), fail) ).

% Gives values to the variables that no quantifier binds.
'$close'(Formula) :-
    (   '$free_variables'(Formula, [Variable|_]) -> '$values'(Variable, Formula, Values), member(Variable, Values), '$close'(Formula)
    ;   true
    ).

'$free_variables'(Formula, Free) :- ground(Formula), !, Free = [].
'$free_variables'(Formula, Free) :- '$without_bound'(Formula, Open), term_variables(Open, Free).

'$without_bound'(Term, Open) :-
    (   \+ compound(Term) -> Open = Term
    ;   ( Term = some(Name, A) ; Term = all(Name, A) ) -> '$replace'(Name, bound, A, Body), '$without_bound'(Body, Open)
    ;   Term =.. [_|Arguments], '$each_without_bound'(Arguments, Open)
    ).

'$each_without_bound'([], []).
'$each_without_bound'([Term|Terms], [Open|Rest]) :- '$without_bound'(Term, Open), '$each_without_bound'(Terms, Rest).
