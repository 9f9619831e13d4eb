% The ground model: the cave's geometry is an auxiliary predicate.
%
%     alphorn run ground.pl --goal 'hunt(8, 1)' --trace

:- use_module([cave, hunter]).

aux([around, connected]).

connected(From, To) :- adjacent(From, To).

initial_state(State) :- equipment(Equipment), clear_ring(Ring), append(Equipment, Ring, State).
