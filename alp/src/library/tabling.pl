% Tabling. engine/tables.rs keeps the tables, and says how they are filled.
%
% A table belongs to the state of knowledge in which it was filled, so a tabled predicate may use
% ?/1 and suppose/2, and then serves as a transposition table.

table(Specification) :- var(Specification), !, instantiation_error(Specification).
table([]) :- !.
table([First|Rest]) :- !, table(First), table(Rest).
table((First, Rest)) :- !, table(First), table(Rest).
table(Name//Arity) :- !, Full is Arity + 2, table(Name/Full).
table(Name/Arity) :- !, functor(Modes, Name, Arity), table(Modes).
table(Modes) :-
    must_be(callable, Modes),
    Modes =.. [Name|Kinds],
    forall(member(Kind, Kinds), ( '$is_index'(Kind) ; '$is_mode'(Kind) ; domain_error(table_mode, Kind) )),
    '$general'(Modes, Head), Head =.. [_|Arguments],
    atom_concat(Name, ' tabled', Hidden), Worker =.. [Hidden|Arguments],
    ( maplist('$is_index', Kinds) -> Body = '$tabled'(Head, Worker, Worker, []) ; Body = '$moded'(Head, Hidden, Kinds) ),
    (   '$defined'('$tabled_as'(_, _)), '$tabled_as'(Head, _) -> true
    ;   assertz((Head :- Body)), assertz('$tabled_as'(Head, Worker))
    ).

'$is_index'(Kind) :- ( var(Kind) -> true ; Kind == index ).
'$is_mode'(Kind) :- memberchk(Kind, [min, max, first, last, lattice(_), po(_)]).

'$tabled_clause'(Clause, (Worker :- Body)) :-
    '$defined'('$tabled_as'(_, _)),
    ( Clause = (Head :- Body) -> true ; Head = Clause, Body = true ),
    '$tabled_as'(Head, Worker),
    !.
'$tabled_clause'(Clause, Clause).

abolish_all_tables :- ( '$abolish_tables' -> true ; throw(error(permission_error(abolish, tables, unfinished), _)) ).

% The arguments that have a mode are computed first, and then compared with those of the call.
'$moded'(Head, Hidden, Kinds) :-
    Head =.. [Name|Arguments],
    '$split_modes'(Kinds, Arguments, Open, Keys, Modes),
    Goal =.. [Name|Open], Worker =.. [Hidden|Open],
    '$tabled'(Goal, Worker, Keys, Modes),
    Open = Arguments.

'$split_modes'([], [], [], [], []).
'$split_modes'([Kind|Kinds], [Argument|Arguments], [Open|Opens], Keys, Modes) :-
    ( '$is_index'(Kind) -> Open = Argument, Keys = [Open|MoreKeys], Modes = [index|More] ; Keys = MoreKeys, Modes = [Kind|More] ),
    '$split_modes'(Kinds, Arguments, Opens, MoreKeys, More).

'$tabled'(Goal, Worker, Key, Modes) :-
    '$fingerprint'(State),
    '$table'(State-Goal, Table, IsNew),
    ( IsNew == true -> catch('$fill'(Table, Goal, Worker, Key, Modes), Ball, ( '$table_abandon'(Table), throw(Ball) )) ; true ),
    ( '$table_answers'(Table, Answers) -> member(Goal, Answers) ; call('$suspend'(Table, Goal)) ).

'$fill'(Table, Goal, Worker, Key, Modes) :- call(Worker), '$delimit', '$record'(Modes, Table, Key, Goal), fail.
'$fill'(Table, _, _, _, _) :- repeat, ( '$table_settled'(Table) -> ! ; call('$resume'), fail ).

'$record'([], Table, _, Answer) :- !, '$table_answer'(Table, Answer, Answer).
'$record'(Modes, Table, Key, Answer) :-
    (   '$table_lookup'(Table, Key, Old)
    ->  Old =.. [Name|Olds], Answer =.. [_|News],
        once('$join_answers'(Modes, Olds, News, Joined)),
        Better =.. [Name|Joined], Better \=@= Old
    ;   Better = Answer
    ),
    '$table_answer'(Table, Key, Better).

'$join_answers'([], [], [], []).
'$join_answers'([Mode|Modes], [Old|Olds], [New|News], [Both|Rest]) :-
    '$join_values'(Mode, Old, New, Both),
    '$join_answers'(Modes, Olds, News, Rest).

'$join_values'(index, Key, Key, Key).
'$join_values'(first, Old, _, Old).
'$join_values'(last, _, New, New).
'$join_values'(min, Old, New, Least) :- ( New @< Old -> Least = New ; Least = Old ).
'$join_values'(max, Old, New, Most) :- ( New @> Old -> Most = New ; Most = Old ).
'$join_values'(lattice(Join), Old, New, Both) :- ( Join = Name/_ -> true ; Name = Join ), call(Name, Old, New, Both).
'$join_values'(po(Order), Old, New, Best) :- ( Order = Name/_ -> true ; Name = Order ), ( call(Name, Old, New) -> Best = Old ; Best = New ).
