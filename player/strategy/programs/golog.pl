% A ConGolog agent for any game whose moves are told. The first interrupt that can fire moves.

play :- golog(main).

proc(main, prioritized_interrupts([ interrupt(m, and(legal(m), wins(m)), m),
                                    interrupt(m, only_safe(m), m),
                                    interrupt(m, searched(m), m) ])).

aux([wins, only_safe, searched]).

% Whatever the others do, the match ends with the full score.
wins(Move) :- role(Role), forall(joint_move(Move, Joint), suppose(Joint, ?([terminal, goal(Role, 100)]))).

only_safe(Move) :- findall(Safe, ( ?(legal(Safe)), \+ loses(Safe) ), [Move]).

% The others can end the match with no points for us: in this step, or in the next whatever we do.
loses(Move) :- joint_move(Move, Joint), suppose(Joint, ( lost ; \+ ?(terminal), forall(?(legal(Next)), ends_badly(Next)) )), !.
ends_badly(Move) :- joint_move(Move, Joint), suppose(Joint, lost), !.
lost :- role(Role), ?([terminal, goal(Role, 0)]).

% Golog may ask more than once in a turn, so the answer is kept.
:- dynamic chosen/2.
searched(Move) :- turn(Turn), ( chosen(Turn, Kept) -> true ; search(Kept), assertz(chosen(Turn, Kept)) ), Move = Kept.
