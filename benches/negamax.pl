% The time for plain negamax, without pruning or tables, to solve tic-tac-toe from the empty board:
%
%     alphorn match tictactoe --player benches/negamax.pl --player legal --start-clock 60

prepare :- time(negamax(xplayer, Value)), format('value ~w~n', [Value]).

play :- legal_moves([Move|_]), do(Move), play.

negamax(Player, Value) :- ?(terminal), !, ?(goal(Player, Goal)), Value is Goal - 50.
negamax(Player, Value) :-
    turn(Player, Other, _, _),
    findall(Own, ( ?(legal(Player, Move)), turn(Player, _, Move, Joint), suppose(Joint, negamax(Other, Theirs)), Own is -Theirs ), Values),
    max_list(Values, Value).

turn(xplayer, oplayer, Move, [Move, noop]).
turn(oplayer, xplayer, Move, [noop, Move]).
