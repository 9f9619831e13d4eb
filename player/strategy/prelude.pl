% What a strategy has beside ALPprolog's calculus. Predicates with a $ are answered in predicates.rs.

% Acting

'$host_do'(Move) :-
    ( ground(Move) -> true ; legal_moves(Moves), member(Move, Moves) ),
    '$do'(Move),
    !.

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
trusted(Use) :- '$match'(trusted, Use).
independent_games(Count) :- '$match'(independent_games, Count).
legal_moves(Moves) :- '$match'(moves, Unsorted), msort(Unsorted, Moves).
percept(Percept) :- '$match'(percepts, Unsorted), msort(Unsorted, Percepts), member(Percept, Percepts).
last_move(Role, Move) :-
    roles(Roles),
    '$match'(last_moves, Moves),
    pairs_keys_values(Pairs, Roles, Moves),
    member(Role-Move, Pairs).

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
