% Flags, directives, the expansion of clauses, and the debugger.

% Flags

% A flag, its value at first, and the values that it can be set to.
'$flag'(bounded, false, []).
'$flag'(max_integer, 9223372036854775807, []).
'$flag'(min_integer, -9223372036854775808, []).
'$flag'(max_arity, 536870911, []).
'$flag'(integer_rounding_function, toward_zero, []).
'$flag'(dialect, alphorn, []).
'$flag'(char_conversion, off, [off]).
'$flag'(debug, off, [off, on, false, true]).
'$flag'(unknown, error, [error, warning, fail]).
'$flag'(occurs_check, false, [false, true]).
'$flag'(double_quotes, string, [string, atom, codes, chars]).

% Other Prologs have these, and they change no answer.
'$idle_flag'(Flag) :-
    memberchk(Flag, [verbose, verbose_load, optimise, optimize, generate_debug_info, gc, last_call_optimisation, stack_limit,
                     table_space, encoding, answer_write_options, toplevel_print_options, debugger_write_options, print_depth,
                     singleton_warning, single_var_warnings, discontiguous_warnings, redefine_warnings]).

set_prolog_flag(Flag, Value) :-
    must_be(atom, Flag), must_be(nonvar, Value),
    (   '$flag'(Flag, _, Values)
    ->  (   Values == [] -> throw(error(permission_error(modify, flag, Flag), _))
        ;   memberchk(Value, Values) -> '$set_flag'(Flag, Value)
        ;   domain_error(flag_value, Flag+Value)
        )
    ;   '$idle_flag'(Flag) -> true
    ;   '$warn'('there is no flag ~q, so setting it does nothing', [Flag])
    ).

'$set_flag'(Flag, Value) :-
    atom_concat('$flag ', Flag, Key), nb_setval(Key, Value),
    ( Flag == double_quotes -> '$double_quotes'(Value) ; call('$switch'(Flag, Value)) ).

current_prolog_flag(Flag, Value) :-
    ( var(Flag) -> true ; must_be(atom, Flag), '$flag'(Flag, _, _) -> true ; domain_error(prolog_flag, Flag) ),
    '$flag'(Flag, Default, _),
    atom_concat('$flag ', Flag, Key),
    ( '$stored_value'(Key, Set) -> Value = Set ; Value = Default ).

% Declarations that change nothing here

style_check(_).
mode(_).
public(_).
meta_predicate(_).
module_transparent(_).
encoding(_).
license(_).
det(_).
($).
$(Goal) :- call(Goal).

% The libraries are built in. With clpfd, a union of ranges needs no brackets.
'$use_libraries'(Wanted) :- is_list(Wanted), !, maplist('$use_libraries', Wanted).
'$use_libraries'(library(clpfd)) :- !, op(450, xfx, ..), op(700, xfx, [in, ins]).
'$use_libraries'(library(Name)) :-
    \+ memberchk(Name, [lists, apply, aggregate, assoc, ordsets, pairs, random, between, error, debug, yall, strings,
                        dif, when, tabling, system, statistics, apply_macros, format, dcgs, fd, ic]), !,
    '$warn'('there is no library(~q), and its predicates are unknown', [Name]).
'$use_libraries'(_).

% Expansion, of the sentences that the loader cannot take as they are

'$expand'(Term, Clauses) :-
    ( '$defined'(term_expansion(_, _)), term_expansion(Term, Own) -> true ; Own = Term ),
    ( is_list(Own) -> Terms = Own ; Terms = [Own] ),
    maplist('$plain_clause', Terms, Plain),
    maplist('$tabled_clause', Plain, Clauses).

'$plain_clause'((Head --> Body), Clause) :- !, '$grammar_rule'((Head --> Body), Clause).
'$plain_clause'((Left => Body), (Call :- Match, Guard, !, Body)) :- current_op(1200, xfx, =>), !,
    ( Left = (Head, Guard) -> true ; Head = Left, Guard = true ),
    '$match_arguments'(Head, Call, Match, [], _).
'$plain_clause'(Clause, Clause).

% A term with new arguments, and a goal that matches those with a pattern's and binds nothing in them.
'$match_arguments'(Pattern, Term, Match, Seen0, Seen) :-
    '$general'(Pattern, Term), Pattern =.. [_|Patterns], Term =.. [_|Arguments],
    foldl('$match_argument', Patterns, Arguments, true-Seen0, Match-Seen).

'$match_argument'(Pattern, Argument, Before-Seen0, (Before, Match)-Seen) :-
    (   compound(Pattern) -> '$match_arguments'(Pattern, Term, Inner, Seen0, Seen), Match = (nonvar(Argument), Argument = Term, Inner)
    ;   var(Pattern), \+ ( member(Other, Seen0), Other == Pattern ) -> Match = (Pattern = Argument), Seen = [Pattern|Seen0]
    ;   Match = (Argument == Pattern), Seen = Seen0
    ).

% The debugger shows Byrd's (1980) four ports. engine/watch.rs sends it the goals.

trace :- call('$switch'(trace, true)).
notrace :- call('$switch'(trace, false)).
spy(Predicates) :- '$spy'(spy, Predicates).
nospy(Predicates) :- '$spy'(nospy, Predicates).
nospyall :- call('$switch'(nospy, _)).
nodebug :- notrace, nospyall.

'$spy'(Switch, Predicates) :- is_list(Predicates), !, maplist('$spy'(Switch), Predicates).
'$spy'(Switch, Name/Arity) :- !, functor(Goal, Name, Arity), call('$switch'(Switch, Goal)).
'$spy'(Switch, Name) :- must_be(atom, Name), numlist(0, 16, Arities), findall(Name/Arity, member(Arity, Arities), All), '$spy'(Switch, All).

'$depth'(Depth) :- '$variables'(Pairs, Pairs), ( memberchk('$depth'-Found, Pairs) -> Depth = Found ; Depth = 0 ).

'$traced'(Goal) :-
    '$depth'(Outer), Depth is Outer + 1,
    '$port'('Call', Depth, Goal),
    '$level'(Before),
    '$port_on_backtracking'('Fail', Depth, Goal),
    b_setval('$depth', Depth),
    catch('$step_into'(Goal), Ball, ( '$port'('Exception', Depth, Goal), throw(Ball) )),
    '$level'(After),
    '$leave_box'(Before, After, Depth, Goal),
    b_setval('$depth', Outer),
    '$port'('Exit', Depth, Goal).

% A goal that has left no choice cannot be redone.
'$leave_box'(Before, After, _, _) :- After =:= Before + 1, '$cut'(Before).
'$leave_box'(_, _, Depth, Goal) :- '$port_on_backtracking'('Redo', Depth, Goal).
