% The ground model with every connection as a fluent, which makes the state large.

:- use_module([cave, hunter]).

aux([around]).

initial_state(State) :-
    size(Size),
    findall(connected(cell(X, Y), To),
            ( between(1, Size, X), between(1, Size, Y), adjacent(cell(X, Y), To) ),
            Connections),
    equipment(Equipment),
    clear_ring(Ring),
    append([Equipment, Ring, Connections], State).
