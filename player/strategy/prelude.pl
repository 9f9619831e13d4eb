% The predicates that every strategy has. Those with a $ are answered in predicates.rs.

% Acting

do(Move) :-
    ( ground(Move) -> true ; legal_moves(Moves), member(Move, Moves) ),
    '$do'(Move),
    !.

execute(Move) :- do(Move).
init.

% The start clock. A strategy may define its own prepare/0.

'$prepare' :- '$run_initialization', call(prepare).

prepare :- study([]).

study(Options) :- '$study'(Options).

% The match so far

role(Role) :- '$match'(role, Role).
roles(Roles) :- '$match'(roles, Roles).
turn(Number) :- '$match'(turn, Number).
time_left(Seconds) :- '$match'(time_left, Seconds).
hidden_information :- '$match'(hidden, true).
independent_games(Count) :- '$match'(independent_games, Count).
legal_moves(Moves) :- '$match'(moves, Unsorted), msort(Unsorted, Moves).
percept(Percept) :- '$match'(percepts, Unsorted), msort(Unsorted, Percepts), member(Percept, Percepts).
last_move(Role, Move) :-
    roles(Roles),
    '$match'(last_moves, Moves),
    pairs_keys_values(Pairs, Roles, Moves),
    member(Role-Move, Pairs).

% Knowledge

?(Formula) :- '$parts'(Formula, Parts), maplist('$entailed', Parts).

holds(Formula) :- ?(Formula).

possible(Formula) :- '$ground_clauses'(Formula, Clauses), '$possible'(Clauses).

probability(Formula, Probability) :- '$ground_clauses'(Formula, Clauses), '$probability'(Clauses, Probability).

'$parts'(Formula, Parts) :- ( is_list(Formula) -> Parts = Formula ; Parts = [Formula] ).

'$entailed'(Part) :- '$is_auxiliary'(Part), !, call(Part).
'$entailed'(Part) :- is_list(Part), !,
    partition('$is_auxiliary', Part, Goals, Literals),
    (   '$ground_clause'(Literals, Clause), '$knows'([Clause]) *-> true
    ;   member(Goal, Goals), call(Goal)
    ).
'$entailed'(Written) :- '$literal'(Written, Literal), '$in_order'(Literal, '$known'(Literal)).

'$ground_clauses'(Formula, Clauses) :- '$parts'(Formula, Parts), foldl('$ground_part', Parts, Clauses, []).

'$ground_part'(Part, Rest, Rest) :- '$is_auxiliary'(Part), !, call(Part).
'$ground_part'(Part, [Clause|Rest], Rest) :- '$parts'(Part, Literals), '$ground_clause'(Literals, Clause).

'$ground_clause'(Written, Clause) :- maplist('$literal', Written, Clause), maplist('$ground_literal', Clause).

'$ground_literal'(Literal) :- ( ground(Literal) -> true ; '$in_order'(Literal, '$instances'(Literal)) ).

% GDL orders constants as text, and Prolog has numbers.
'$in_order'(Literal, Goal) :- findall(Literal, Goal, Found), sort(Found, Sorted), member(Literal, Sorted).

% A literal as the game spells it.
'$literal'(Written, Literal) :- var(Written), !, Literal = Written.
'$literal'(neg(Written), Literal) :- !,
    '$literal'(Written, Inner),
    ( nonvar(Inner), Inner = neg(Atom) -> Literal = Atom ; Literal = neg(Inner) ).
'$literal'(true(Fluent), Fluent) :- !.
'$literal'(legal(Move), legal(Role, Move)) :- !, role(Role).
'$literal'(Literal, Literal).

'$is_auxiliary'(Goal) :-
    callable(Goal), '$defined'(aux(_)), functor(Goal, Name, _), aux(Names), memberchk(Name, Names), !.

% Search

search(Move) :- search(Move, []).
search(Move, Options) :- '$verdict'(search, Move, Options).

solve(Move, Value) :- solve(Move, Value, []).
solve(Move, Value, Options) :- '$verdict'(solve, Move, [value(Value)|Options]).

% A move that is partly given restricts the search to the moves that match it.
'$verdict'(Kind, Move, Options) :-
    must_be(list, Options),
    (   var(Move) -> Restricted = Options
    ;   ( memberchk(moves(Moves), Options) -> true ; legal_moves(Moves) ),
        findall(Move, member(Move, Moves), Matching),
        append(Options, [moves(Matching)], Restricted)
    ),
    '$search'(Kind, Restricted, verdict(Move, Value, Proven, Line)),
    maplist('$result'([value(Value), proven(Proven), line(Line)]), Options).

'$result'(Results, Option) :-
    functor(Option, Name, 1), functor(Result, Name, 1),
    ( memberchk(Result, Results) -> Option = Result ; true ).
