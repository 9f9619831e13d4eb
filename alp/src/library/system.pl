% The predicates of the core language that are written in Prolog. Programs cannot redefine them.

% Control. The compiler handles these in clauses; the definitions here serve call/1.

true.
! .
fail :- fail.
false :- fail.
X = X.
X \= Y :- X \= Y.
X is Y :- X is Y.
X < Y :- X < Y.
X > Y :- X > Y.
X =< Y :- X =< Y.
X >= Y :- X >= Y.
X =:= Y :- X =:= Y.
X =\= Y :- X =\= Y.
(A, B) :- '$control'((A, B)).
(A ; B) :- '$control'((A ; B)).
(A -> B) :- '$control'((A -> B)).
(A *-> B) :- '$control'((A *-> B)).
\+ Goal :- \+ call(Goal).
_:Goal :- call(Goal).
_^Goal :- call(Goal).

'$control'(Goal) :-
    ( '$has_variable_goal'(Goal) -> '$opaque'(Goal, Body) ; Body = Goal ),
    '$level'(Level),
    '$interpret'(Body, Level).

% A goal that is a variable at the call cannot cut, whatever it is bound to later.
'$opaque'(Goal, call(Goal)) :- var(Goal), !.
'$opaque'(Goal, Body) :-
    (   Goal =.. [Name, A, B], memberchk(Name, [',', ;, ->, *->])
    ->  '$opaque'(A, C), '$opaque'(B, D), Body =.. [Name, C, D]
    ;   Body = Goal
    ).

'$interpret'(Goal, _) :- var(Goal), !, throw(error(instantiation_error, _)).
'$interpret'((A, B), Level) :- !, '$interpret'(A, Level), '$interpret'(B, Level).
'$interpret'(!, Level) :- !, '$cut'(Level).
'$interpret'((A ; B), Level) :- !, '$branches'(A, B, Level).
'$interpret'((If -> Then), Level) :- !, ( call(If) -> '$interpret'(Then, Level) ).
'$interpret'((If *-> Then), Level) :- !, call(If), '$interpret'(Then, Level).
'$interpret'(Goal, _) :- call(Goal).

'$branches'(A, _, _) :- var(A), !, throw(error(instantiation_error, _)).
'$branches'((If -> Then), Else, Level) :- !,
    ( call(If) -> '$interpret'(Then, Level) ; '$interpret'(Else, Level) ).
'$branches'((If *-> Then), Else, Level) :- !,
    ( call(If) *-> '$interpret'(Then, Level) ; '$interpret'(Else, Level) ).
'$branches'(A, B, Level) :- ( '$interpret'(A, Level) ; '$interpret'(B, Level) ).

once(Goal) :- call(Goal), !.
repeat.
repeat :- repeat.
halt :- halt(0).
catch(Goal, Catcher, Recovery) :- '$enter_catch'(Catcher, Recovery), call(Goal), '$leave_catch'.

% Succeeds once for each answer that the embedding program has given.
'$answers'([Answer|Answers], Goal) :- '$member'(Answers, Goal, Answer).

% Leaves no choice point at the last element.
'$member'(_, Element, Element).
'$member'([Next|Rest], Element, _) :- '$member'(Rest, Element, Next).

% All solutions

findall(Template, Goal, List) :- '$must_be_partial_list'(List), findall(Template, Goal, List, []).

'$must_be_partial_list'(List) :- var(List), !.
'$must_be_partial_list'(List) :- '$skip_list'(List, _, Tail), ( ( var(Tail) ; Tail == [] ) -> true ; type_error(list, List) ).

bagof(Template, Quantified, List) :-
    '$must_be_partial_list'(List),
    '$unquantified'(Quantified, Goal, Template, Bound),
    term_variables(Bound, Hidden),
    term_variables(Hidden-Goal, All),
    append(Hidden, Free, All),
    (   Free == []
    ->  findall(Template, Goal, List), List \== []
    ;   findall(Free-Template, Goal, Pairs),
        '$share_witnesses'(Pairs, _),
        keysort(Pairs, Sorted),
        group_pairs_by_key(Sorted, Groups),
        member(Free-List, Groups)
    ).

'$unquantified'(Goal, Goal, Bound, Bound) :- var(Goal), !.
'$unquantified'(Variables^Inner, Goal, Before, Bound) :- !,
    '$unquantified'(Inner, Goal, Variables-Before, Bound).
'$unquantified'(Goal, Goal, Bound, Bound).

% Witnesses that are variants become identical by taking their variables from one list.
'$share_witnesses'([], _).
'$share_witnesses'([Witness-_|Pairs], Shared) :-
    term_variables(Witness, Variables),
    append(Variables, _, Shared),
    '$share_witnesses'(Pairs, Shared).

setof(Template, Goal, Set) :- '$must_be_partial_list'(Set), bagof(Template, Goal, List), sort(List, Set).

% The database

dynamic(Specification) :- var(Specification), !, throw(error(instantiation_error, _)).
dynamic([]) :- !.
dynamic([First|Rest]) :- !, dynamic(First), dynamic(Rest).
dynamic((First, Rest)) :- !, dynamic(First), dynamic(Rest).
dynamic(_:Specification) :- !, dynamic(Specification).
dynamic(Name/Arity) :- !, '$dynamic'(Name, Arity, true).
dynamic(Name//Arity) :- !, Full is Arity + 2, dynamic(Name/Full).
dynamic(Other) :- type_error(predicate_indicator, Other).

discontiguous(_).
multifile(_).

retract(Clause) :-
    ( nonvar(Clause), Clause = (Head :- Body) -> '$retract'(Head, Body) ; '$retract'(Clause, true) ).

retractall(Head) :-
    must_be(callable, Head),
    functor(Head, Name, Arity),
    '$dynamic'(Name, Arity, false),
    ( '$retract'(Head, _), fail ; true ).

abolish(Indicator) :-
    ( Indicator = Name/Arity -> true ; type_error(predicate_indicator, Indicator) ),
    must_be(atom, Name), must_be(integer, Arity),
    functor(Head, Name, Arity), retractall(Head), '$undefine'(Head).

current_predicate(Indicator) :-
    (   Indicator = Name/Arity, ( var(Name) ; atom(Name) ), ( var(Arity) ; integer(Arity) ) -> true
    ;   type_error(predicate_indicator, Indicator)
    ),
    '$predicates'(All),
    member(Name/Arity, All),
    \+ sub_atom(Name, 0, _, _, $).

op(Priority, Kind, Names) :-
    ( is_list(Names) -> forall(member(Name, Names), '$op'(Priority, Kind, Name)) ; '$op'(Priority, Kind, Names) ).

current_op(Priority, Kind, Name) :- '$operators'(All), member(op(Priority, Kind, Name), All).

% Terms

arg(Position, Term, Argument) :-
    (   var(Position), compound(Term)
    ->  functor(Term, _, Arity), between(1, Arity, Position), '$arg'(Position, Term, Argument)
    ;   '$arg'(Position, Term, Argument)
    ).

unify_with_occurs_check(X, X) :- acyclic_term(X).

subsumes_term(General, Specific) :-
    \+ \+ ( term_variables(Specific, Before), General = Specific, term_variables(Before, After), Before == After ).

X =@= Y :- copy_term(X, A), copy_term(Y, B), subsumes_term(A, B), subsumes_term(B, A).
X \=@= Y :- \+ X =@= Y.

length(List, Length) :-
    '$skip_list'(List, Known, Tail),
    ( var(Length) -> true ; must_be(integer, Length) ),
    (   Tail == [] -> Length = Known
    ;   nonvar(Tail) -> type_error(list, List)
    ;   var(Length) -> '$grow'(Tail, Known, Length)
    ;   Length < 0 -> domain_error(not_less_than_zero, Length)
    ;   Missing is Length - Known, Missing >= 0, '$fresh'(Missing, Tail)
    ).

'$grow'([], Length, Length).
'$grow'([_|Tail], Known, Length) :- Next is Known + 1, '$grow'(Tail, Next, Length).

'$fresh'(0, List) :- !, List = [].
'$fresh'(Count, [_|Tail]) :- Next is Count - 1, '$fresh'(Next, Tail).

% Atoms

atom_codes(Atom, Codes) :- '$must_be_spelt'(Atom, Codes), '$either'(Atom, atom, Codes, codes).
atom_chars(Atom, Chars) :- '$must_be_spelt'(Atom, Chars), '$either'(Atom, atom, Chars, chars).

'$must_be_spelt'(Whole, List) :- ( var(Whole), \+ string(List) -> '$must_be_partial_list'(List) ; true ).

char_code(Char, Code) :-
    ( ( var(Char) ; atom(Char), atom_length(Char, 1) ) -> true ; type_error(character, Char) ),
    ( var(Code) -> true ; must_be(integer, Code) ),
    atom_codes(Char, [Code]).

number_codes(Number, Codes) :- '$number_text'(Number, Codes, codes).
number_chars(Number, Chars) :- '$number_text'(Number, Chars, chars).

'$number_text'(Number, Text, Kind) :-
    '$must_be_spelt'(Number, Text),
    ( var(Number) -> true ; must_be(number, Number) ),
    (   nonvar(Number), \+ ground(Text) -> '$convert'(Number, Kind, Text)
    ;   Kind == chars, is_list(Text), member(Char, Text), number(Char) -> type_error(character, Char)
    ;   '$convert'(Text, number, Parsed) -> Number = Parsed
    ;   throw(error(syntax_error(illegal_number), _))
    ).

% Converts between two kinds of text, in whichever direction is possible.
'$either'(Left, LeftKind, Right, RightKind) :-
    (   nonvar(Left) -> '$convert'(Left, RightKind, Right)
    ;   Right == [], RightKind \== string -> '$convert'('', LeftKind, Left)
    ;   '$convert'(Right, LeftKind, Left)
    ).

atom_concat(Left, Right, Whole) :- '$concat'(atom, Left, Right, Whole).

'$concat'(Kind, Left, Right, Whole) :-
    (   nonvar(Left), nonvar(Right) -> '$join'([Left, Right], '', Kind, Joined), '$same_text'(Joined, Whole)
    ;   nonvar(Right) -> '$part'(Kind, Whole, Length, _, 0, Right), '$slice'(Whole, 0, Length, Kind, Left)
    ;   '$part'(Kind, Whole, 0, Length, After, Left), '$slice'(Whole, Length, After, Kind, Right)
    ).

'$same_text'(Text, Other) :-
    ( var(Other) -> Other = Text ; '$convert'(Text, atom, Atom), '$convert'(Other, atom, Atom) ).

sub_atom(Atom, Before, Length, After, Part) :-
    '$may_be_integer'(Before), '$may_be_integer'(Length), '$may_be_integer'(After),
    '$part'(atom, Atom, Before, Length, After, Part).

'$may_be_integer'(Term) :- ( var(Term) -> true ; must_be(integer, Term) ).

'$part'(_, Text, Before, Length, After, Part) :- nonvar(Part), !,
    atom_length(Text, Total),
    atom_length(Part, Length),
    ( integer(After) -> Before is Total - Length - After ; true ),
    '$find'(Text, Part, Positions),
    ( integer(Before) -> memberchk(Before, Positions) ; member(Before, Positions) ),
    After is Total - Before - Length.
'$part'(Kind, Text, Before, Length, After, Part) :-
    atom_length(Text, Total),
    ( integer(Length), integer(After) -> Before is Total - Length - After ; true ),
    between(0, Total, Before),
    Rest is Total - Before,
    ( integer(After) -> Length is Rest - After ; true ),
    between(0, Rest, Length),
    After is Rest - Length,
    '$slice'(Text, Before, Length, Kind, Part).
