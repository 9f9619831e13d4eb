% What a strategy has beside ALPprolog's calculus. Predicates with a $ are answered in predicates.rs.

% Acting

% When the manager makes another move than the one that was sent, do/1 throws.
'$play' :- catch(play, move_replaced(_, _), Again = true), ( Again == true -> '$play' ; true ).

'$host_percepts'(Percepts) :-
    '$match'(last_moves, Moves),
    (   Moves == [] -> '$match'(percepts, Percepts)
    ;   role(Own), findall(does(Role, Move), ( last_move(Role, Move), Role \== Own ), Percepts)
    ).

'$host_history'(Steps) :- '$match'(history, Steps).

'$host_do'(Move) :-
    ( ground(Move) -> true ; legal_moves(Moves), member(Move, Moves) ),
    '$do'(Move),
    !.

% The start clock. A strategy may define its own prepare/0.

'$prepare' :- '$run_initialization', call(prepare).

prepare :- study([]).

study(Options) :- '$in_reality'(study/1), '$with_guidance'(Options, Guided), '$study'(Guided).

% The match so far

role(Role) :- '$constant'('$role', role, Role).
roles(Roles) :- '$constant'('$roles', roles, Roles).
'$constant'(Key, Topic, Value) :- ( '$stored_value'(Key, Stored) -> true ; '$match'(Topic, Stored), nb_setval(Key, Stored) ), Value = Stored.

turn(Number) :- '$match'(turn, Number).
time_left(Seconds) :- '$match'(time_left, Seconds).
hidden_information :- '$match'(hidden, true).
trusted(Use) :- '$match'(trusted, Use).
model_search(Method) :- '$match'(model_search, Method).
independent_games(Count) :- '$match'(independent_games, Count).
legal_moves(Moves) :-
    ( '$supposition'(0) -> '$match'(moves, Unsorted), msort(Unsorted, Moves) ; findall(Move, ?(legal(Move)), Moves) ).
percept(Percept) :- '$match'(percepts, Unsorted), msort(Unsorted, Percepts), member(Percept, Percepts).
last_move(Role, Move) :-
    roles(Roles),
    '$match'(last_moves, Moves),
    pairs_keys_values(Pairs, Roles, Moves),
    member(Role-Move, Pairs).

% Look-ahead

joint_move(Own, Joint) :- role(Role), roles(Roles), '$joint_move'(Roles, Role, Own, Joint).

'$joint_move'([], _, _, []).
'$joint_move'([Role|Roles], OwnRole, Own, [Move|Moves]) :-
    ( Role == OwnRole -> Move = Own ; true ),
    possible(legal(Role, Move)),
    '$joint_move'(Roles, OwnRole, Own, Moves).

% The fingerprint is asked for so that guidance/rules.pl sees that this reads the state.
state_value(Value) :- '$fingerprint'(_), '$state_value'(Value).

'$in_reality'(Predicate) :- ( '$supposition'(0) -> true ; throw(error(permission_error(call, in_supposed_knowledge, Predicate), _)) ).

% Search

search(Move) :- search(Move, []).
search(Move, Options) :- '$verdict'(search, Move, Options).

solve(Move, Value) :- solve(Move, Value, []).
solve(Move, Value, Options) :- '$verdict'(solve, Move, [value(Value)|Options]).

% A move that is partly given restricts the search to the moves that match it.
'$verdict'(Kind, Move, Options) :-
    must_be(list, Options),
    '$in_reality'(Kind/2),
    (   var(Move) -> Restricted = Options
    ;   ( memberchk(moves(Moves), Options) -> true ; legal_moves(Moves) ),
        findall(Move, member(Move, Moves), Matching),
        append(Options, [moves(Matching)], Restricted)
    ),
    '$with_guidance'(Restricted, Guided),
    '$search'(Kind, Guided, verdict(Move, Value, Proven, Line)),
    maplist('$result'([value(Value), proven(Proven), line(Line)]), Options).

'$result'(Results, Option) :-
    functor(Option, Name, 1), functor(Result, Name, 1),
    ( memberchk(Result, Results) -> Option = Result ; true ).
