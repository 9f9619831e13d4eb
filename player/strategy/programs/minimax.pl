% Alpha-beta, one step deeper each time, against the worst that the others can do together.

play :- legal_moves(Moves), deepen(Moves, 1, Move), do(Move), play.

% The best move so far is tried first, and is played when the time is up or nothing was cut off.
deepen([Old|Others], Depth, Move) :-
    nb_setval(cut_off, false),
    (   Others \== [], catch(best([Old|Others], Depth, -1, 101, Old, New, _), time_up, fail)
    ->  selectchk(New, [Old|Others], Rest), Deeper is Depth + 1,
        ( nb_getval(cut_off, true) -> deepen([New|Rest], Deeper, Move) ; Move = New )
    ;   Move = Old
    ).

best([Move|Moves], Depth, Alpha, Beta, Old, Best, Value) :- Alpha < Beta, !,
    findall(Joint, joint_move(Move, Joint), Joints),
    foldl(worst(Depth, Alpha), Joints, Beta, Own),
    ( Own > Alpha -> best(Moves, Depth, Own, Beta, Move, Best, Value) ; best(Moves, Depth, Alpha, Beta, Old, Best, Value) ).
best(_, _, Value, _, Best, Best, Value).

worst(_, Alpha, _, Beta, Beta) :- Beta =< Alpha, !.
worst(Depth, Alpha, Joint, Beta, Least) :-
    Left is Depth - 1, findall(Value, suppose(Joint, value(Left, Alpha, Beta, Value)), [Own]), Least is min(Beta, Own).

value(_, _, _, _) :- time_left(Seconds), Seconds =:= 0, throw(time_up).
value(_, _, _, Value) :- ?(terminal), !, role(Role), ( ?(goal(Role, Goal)) -> Value = Goal ; Value = 0 ).
value(0, _, _, Value) :- !, nb_setval(cut_off, true), ( state_value(Guess) -> Value = Guess ; Value = 50 ).
value(Depth, Alpha, Beta, Value) :- legal_moves(Moves), best(Moves, Depth, Alpha, Beta, none, _, Value).
