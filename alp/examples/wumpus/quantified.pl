% The quantified model: its initial state is as long for any size of cave.
% It also knows that there is one Wumpus at most, and so finds it sooner.

:- use_module([cave, hunter]).

aux([around, connected]).

connected(From, To) :- adjacent(From, To).

initial_state([ at_most_one(at(wumpus, _)),
                neg(pit(cell(0, _))), neg(pit(cell(Beyond, _))),
                neg(pit(cell(_, 0))), neg(pit(cell(_, Beyond))),
                neg(at(wumpus, cell(0, _))), neg(at(wumpus, cell(Beyond, _))),
                neg(at(wumpus, cell(_, 0))), neg(at(wumpus, cell(_, Beyond)))
              | Equipment ]) :-
    size(Size),
    Beyond is Size + 1,
    equipment(Equipment).
