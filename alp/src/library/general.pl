% Control, errors, numbers, text and output beyond the core. A program may redefine any of these.

not(Goal) :- \+ Goal.
fail_if(Goal) :- \+ Goal.
ignore(Goal) :- ( call(Goal) -> true ; true ).
forall(Condition, Goal) :- \+ ( Condition, \+ Goal ).
apply(Goal, Arguments) :- Call =.. [call, Goal|Arguments], call(Call).

findall(Template, Goal, List, Tail) :-
    '$open_bag',
    ( call(Goal), '$add_to_bag'(Template), fail ; '$close_bag'(List, Tail) ).

aggregate_all(Aggregate, _, _) :- var(Aggregate), !, instantiation_error(Aggregate).
aggregate_all(count, Goal, Count) :- !, findall(x, Goal, All), length(All, Count).
aggregate_all(count(_), Goal, Count) :- !, aggregate_all(count, Goal, Count).
aggregate_all(sum(X), Goal, Sum) :- !, findall(X, Goal, All), sum_list(All, Sum).
aggregate_all(bag(X), Goal, Bag) :- !, findall(X, Goal, Bag).
aggregate_all(set(X), Goal, Set) :- !, findall(X, Goal, All), sort(All, Set).
aggregate_all(max(X), Goal, Max) :- !, aggregate_all(max(X, x), Goal, max(Max, _)).
aggregate_all(min(X), Goal, Min) :- !, aggregate_all(min(X, x), Goal, min(Min, _)).
aggregate_all(max(X, Witness), Goal, Max) :- !, '$extreme'(@>=, max(X, Witness), Goal, Max).
aggregate_all(min(X, Witness), Goal, Min) :- !, '$extreme'(@=<, min(X, Witness), Goal, Min).
aggregate_all(Aggregate, _, _) :- domain_error(aggregate, Aggregate).

% Expressions count by their value, and other terms by the standard order.
'$extreme'(Order, Template, Goal, Best) :-
    Template =.. [Name, X, Witness],
    Entry =.. [Name, Value, Witness],
    findall(Entry, ( Goal, catch(Value is X, error(type_error(_, _), _), Value = X) ), Entries),
    sort(1, Order, Entries, [Best|_]).

% Lambda expressions, as in maplist([X,Y]>>(Y is 2*X), Xs, Ys).
'>>'(Parameters, Body) :- '$lambda'(Parameters, Body, []).
'>>'(Parameters, Body, A) :- '$lambda'(Parameters, Body, [A]).
'>>'(Parameters, Body, A, B) :- '$lambda'(Parameters, Body, [A, B]).
'>>'(Parameters, Body, A, B, C) :- '$lambda'(Parameters, Body, [A, B, C]).
'>>'(Parameters, Body, A, B, C, D) :- '$lambda'(Parameters, Body, [A, B, C, D]).

'$lambda'(Parameters, Body, Arguments) :-
    ( Parameters = Shared/Own -> true ; Own = Parameters ),
    copy_term(Shared-Own-Body, Shared-Fresh-Goal),
    '$pass'(Fresh, Arguments, Rest),
    apply(Goal, Rest).

'$pass'([Parameter|Parameters], [Argument|Arguments], Rest) :- !,
    Parameter = Argument,
    '$pass'(Parameters, Arguments, Rest).
'$pass'(_, Rest, Rest).

% Errors

instantiation_error(_) :- throw(error(instantiation_error, _)).
type_error(Type, Culprit) :- throw(error(type_error(Type, Culprit), _)).
domain_error(Domain, Culprit) :- throw(error(domain_error(Domain, Culprit), _)).
existence_error(Kind, Culprit) :- throw(error(existence_error(Kind, Culprit), _)).

must_be(Type, Term) :-
    (   '$has_type'(Type, Term) -> true
    ;   ( var(Term) ; Type == ground ) -> instantiation_error(Term)
    ;   type_error(Type, Term)
    ).

'$has_type'(integer, X) :- integer(X).
'$has_type'(nonneg, X) :- integer(X), X >= 0.
'$has_type'(positive_integer, X) :- integer(X), X > 0.
'$has_type'(number, X) :- number(X).
'$has_type'(atom, X) :- atom(X).
'$has_type'(atomic, X) :- atomic(X).
'$has_type'(callable, X) :- callable(X).
'$has_type'(list, X) :- is_list(X).
'$has_type'(ground, X) :- ground(X).
'$has_type'(nonvar, X) :- nonvar(X).

'$warn'(Template, Arguments) :- format(atom(Text), Template, Arguments), '$warn'(Text).

assertion(Goal) :- ( \+ Goal -> throw(error(assertion_failed(Goal), _)) ; true ).

% Global variables

nb_getval(Name, Value) :-
    '$variables'(Pairs, Pairs),
    (   ( memberchk(Name-Found, Pairs) ; '$stored_value'(Name, Found) ) -> Value = Found
    ;   existence_error(variable, Name)
    ).

b_getval(Name, Value) :- nb_getval(Name, Value).

b_setval(Name, Value) :-
    '$variables'(Old, [Name-Value|Others]),
    ( selectchk(Name-_, Old, Others) -> true ; Others = Old ).

% Numbers

between(Low, High, X) :-
    must_be(integer, Low),
    ( ( High == inf ; High == infinite ) -> true ; must_be(integer, High) ),
    ( var(X) -> Low =< High, '$between'(Low, High, X) ; must_be(integer, X), Low =< X, X =< High ).

'$between'(Low, High, X) :- Low =:= High, !, X = Low.
'$between'(Low, _, Low).
'$between'(Low, High, X) :- Next is Low + 1, '$between'(Next, High, X).

succ(X, Y) :- ( nonvar(X) -> must_be(nonneg, X), Y is X + 1 ; must_be(nonneg, Y), Y > 0, X is Y - 1 ).
plus(X, Y, Sum) :- ( var(Sum) -> Sum is X + Y ; var(Y) -> Y is Sum - X ; X is Sum - Y ).

set_random(seed(Seed)) :- '$seed'(Seed).
random(X) :- X is random_float.
random_between(Low, High, X) :- Low =< High, X is Low + random(High - Low + 1).
random_member(X, List) :- length(List, Length), random_between(1, Length, Index), nth1(Index, List, X).
random_permutation(List, Permutation) :-
    map_list_to_pairs('$random_key', List, Pairs),
    keysort(Pairs, Sorted),
    pairs_values(Sorted, Permutation).
'$random_key'(_, Key) :- random(Key).

% Terms and text

setarg(Position, Term, Value) :- '$setarg'(Position, Term, Value).

numbervars(Term, Start, End) :- term_variables(Term, Variables), foldl('$number_variable', Variables, Start, End).
'$number_variable'('$VAR'(Number), Number, Next) :- Next is Number + 1.

atom_number(Atom, Number) :-
    ( var(Atom) -> '$convert'(Number, atom, Atom) ; '$convert'(Atom, number, Number) ).
atom_string(Atom, String) :- '$either'(Atom, atom, String, string).
number_string(Number, String) :- '$either'(Number, number, String, string).
string_chars(String, Chars) :- '$either'(String, string, Chars, chars).
string_codes(String, Codes) :- '$either'(String, string, Codes, codes).
string_upper(Text, Upper) :- upcase_atom(Text, Atom), atom_string(Atom, Upper).
string_lower(Text, Lower) :- downcase_atom(Text, Atom), atom_string(Atom, Lower).
string_concat(Left, Right, Whole) :- '$concat'(string, Left, Right, Whole).
sub_string(String, Before, Length, After, Part) :- '$part'(string, String, Before, Length, After, Part).
term_to_atom(Term, Atom) :- '$term_text'(Term, atom, Atom).
term_string(Term, String) :- '$term_text'(Term, string, String).

'$term_text'(Term, Kind, Text) :-
    ( var(Text) -> '$captured'(writeq(Term), Kind, Text) ; '$convert'(Text, term, Term) ).

name(Atomic, Codes) :-
    ( var(Atomic), '$convert'(Codes, number, Number) -> Atomic = Number ; atom_codes(Atomic, Codes) ).

atomic_list_concat(Parts, Atom) :- '$join'(Parts, '', atom, Atom).
atomic_list_concat(Parts, Separator, Atom) :-
    ( ( ground(Parts) ; Separator == '' ) -> '$join'(Parts, Separator, atom, Atom) ; '$split'(Atom, Separator, atom, Parts) ).

char_type(Char, Type) :-
    ( Type = digit(Weight) -> '$char_class'(Char, digit), '$convert'([Char], number, Weight) ; '$char_class'(Char, Type) ).
code_type(Code, Type) :- char_type(Code, Type).

% Output

print(Term) :- writeq(Term).
writeln(Term) :- write(Term), nl.
put_char(Char) :- format('~c', [Char]).
tab(Expression) :- Count is max(0, Expression), format('~*c', [Count, 32]).
format(Template) :- format(Template, []).
format(Sink, Template, Arguments) :-
    (   ( Sink == user_output ; Sink == user_error ) -> format(Template, Arguments)
    ;   with_output_to(Sink, format(Template, Arguments))
    ).

with_output_to(Sink, Goal) :-
    ( Sink =.. [Kind, Text] -> '$captured'(Goal, Kind, Text) ; domain_error(output_sink, Sink) ).

'$captured'(Goal, Kind, Text) :-
    '$open_capture',
    ( call(Goal) -> '$close_capture'(Kind, Text) ; '$close_capture'(atom, _), fail ).

% Both streams are the program's one output.
write(Stream, Term) :- format(Stream, '~w', [Term]).
writeq(Stream, Term) :- format(Stream, '~q', [Term]).
writeln(Stream, Term) :- format(Stream, '~w~n', [Term]).
nl(Stream) :- format(Stream, '~n', []).
current_input(user_input).
current_output(user_output).

write_term(Term, Options) :-
    must_be(list, Options),
    ( memberchk(ignore_ops(true), Options) -> write_canonical(Term) ; memberchk(quoted(true), Options) -> writeq(Term) ; write(Term) ).

portray_clause(Clause) :- \+ \+ ( numbervars(Clause, 0, _), '$portray'(Clause), format('.~n') ).
'$portray'((Head :- true)) :- !, writeq(Head).
'$portray'((Head :- Body)) :- !, format('~q :-', [Head]), '$portray_body'(Body).
'$portray'(Fact) :- writeq(Fact).
'$portray_body'((First, Rest)) :- !, '$portray_body'(First), write(','), '$portray_body'(Rest).
'$portray_body'(Goal) :- ( ( Goal = (_ ; _) ; Goal = (_ -> _) ) -> format('~n    (~q)', [Goal]) ; format('~n    ~q', [Goal]) ).

listing(Wanted) :-
    ( Wanted = Name/Arity -> true ; Name = Wanted ),
    forall(( current_predicate(Name/Arity), functor(Head, Name, Arity), clause(Head, Body) ), portray_clause((Head :- Body))).

predicate_property(Head, Property) :-
    ( var(Head) -> current_predicate(Name/Arity), functor(Head, Name, Arity) ; must_be(callable, Head) ),
    '$status'(Head, Status),
    (   member(Property, [defined, visible, Status])
    ;   Status == built_in, Property = static
    ;   Status \== built_in, Property = number_of_clauses(Count), '$general'(Head, Any), aggregate_all(count, clause(Any, _), Count)
    ).

'$general'(Term, General) :- functor(Term, Name, Arity), functor(General, Name, Arity).

get_time(Seconds) :- Seconds is realtime.

statistics(Key, Value) :-
    (   Key == cputime -> Value is cputime
    ;   memberchk(Key, [runtime, walltime]) -> Now is round(cputime * 1000),
        ( '$stored_value'('$statistics', Last) -> true ; Last = 0 ), nb_setval('$statistics', Now), Since is Now - Last, Value = [Now, Since]
    ;   domain_error(statistics_key, Key)
    ).

time(Goal) :- Start is cputime, call(Goal), Seconds is cputime - Start, format('~N% ~3f seconds~n', [Seconds]).

% Grammar rules

phrase(Body, List) :- phrase(Body, List, []).
phrase(Body, List, Rest) :-
    ( string(Body) -> true ; must_be(callable, Body) ),
    '$grammar_body'(Body, S0, S, Goal), S0 = List, S = Rest, call(Goal).

'$grammar_rule'((Head, Pushback --> Body), (Call :- Goal, Restore)) :- !,
    '$nonterminal'(Head, S0, S, Call),
    '$grammar_body'(Body, S0, S1, Goal),
    '$grammar_body'(Pushback, S, S1, Restore).
'$grammar_rule'((Head --> Body), (Call :- Goal)) :-
    '$nonterminal'(Head, S0, S, Call),
    '$grammar_body'(Body, S0, S, Goal).

'$grammar_body'(Body, S0, S, phrase(Body, S0, S)) :- var(Body), !.
'$grammar_body'((A, B), S0, S, (GoalA, GoalB)) :- !, '$grammar_body'(A, S0, S1, GoalA), '$grammar_body'(B, S1, S, GoalB).
'$grammar_body'((A -> B), S0, S, (GoalA -> GoalB)) :- !, '$grammar_body'(A, S0, S1, GoalA), '$grammar_body'(B, S1, S, GoalB).
'$grammar_body'((A ; B), S0, S, (GoalA ; GoalB)) :- !, '$grammar_body'(A, S0, S, GoalA), '$grammar_body'(B, S0, S, GoalB).
'$grammar_body'(\+ A, S0, S, (\+ Goal, S0 = S)) :- !, '$grammar_body'(A, S0, _, Goal).
'$grammar_body'({Goal}, S0, S, (Goal, S0 = S)) :- !.
'$grammar_body'(!, S0, S, (!, S0 = S)) :- !.
'$grammar_body'(String, S0, S, Goal) :- string(String), !, string_codes(String, Codes), '$grammar_body'(Codes, S0, S, Goal).
'$grammar_body'(Terminals, S0, S, S0 = List) :- is_list(Terminals), !, append(Terminals, S, List).
'$grammar_body'(Name, S0, S, Goal) :- '$nonterminal'(Name, S0, S, Goal).

'$nonterminal'(Name, S0, S, Goal) :-
    must_be(callable, Name),
    Name =.. Parts,
    append(Parts, [S0, S], Extended),
    Goal =.. Extended.

% The goals of initialization/1 directives, each once.
'$run_initialization' :- ( retract('$initialization'(Goal)) -> once(Goal), '$run_initialization' ; true ).
