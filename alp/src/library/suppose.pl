% Look-ahead: proving a goal in the knowledge that would follow a step.

suppose(Step, Goal) :- suppose(Step, unseen, Goal).

suppose(Step, Percepts, Goal) :-
    '$ready'(Notation),
    '$suppositions'(Current, Newest),
    '$suppose_after'(Notation, Step, Percepts),
    '$level'(Before),
    call(Goal),
    '$level'(After),
    '$after_supposing'(Before, After, Current, Newest).

% The supposed state is freed unless the goal can come back to it.
'$after_supposing'(Level, Level, Current, Newest) :- !, '$return_to'(Current, Newest).
'$after_supposing'(_, _, Current, _) :- '$return_to'(Current, same).

'$suppose_after'(axioms, Step, Readings) :- !,
    ( nonvar(Step), Step = [Action] -> true ; Action = Step ),
    '$supposition'(Current), '$suppose'(Current),
    '$suppose_action'(Action),
    ( Readings == unseen -> true ; must_be(list, Readings), maplist('$suppose_reading', Readings) ).
'$suppose_after'(Notation, Joint, Percepts) :-
    ( Notation == hosted -> roles(Agents) ; findall(Agent, ( agents(Some), member(Agent, Some) ), Agents) ),
    (   is_list(Joint), same_length(Joint, Agents) -> '$joint_actions'(Agents, Joint, Actions)
    ;   var(Joint) -> instantiation_error(Joint)
    ;   format(atom(Hint), 'a list with one move for each of ~q', [Agents]), throw(error(domain_error(joint_move, Joint), context(suppose/2, Hint)))
    ),
    must_be(ground, Percepts),
    '$suppose_step'(Actions, Percepts).

'$suppose_action'(Action) :-
    ( ground(Action) -> once('$applicable'(Action, Effects)) ; '$applicable'(Action, Effects) ),
    '$complete_action'(Action, Effects),
    '$progress'(Effects).

'$suppose_reading'(Reading) :- '$reading_of'(Sensor, Value, Reading), once('$reading'(Sensor, Value, Meaning)), '$assume'(Meaning).

% A variable leaves the move open. One that is partly given takes each instance that may be legal.
'$joint_actions'([], [], []).
'$joint_actions'([Agent|Agents], [Move|Moves], Actions) :-
    (   var(Move) -> Actions = Rest
    ;   Actions = [does(Agent, Move)|Rest], ( ground(Move) -> true ; possible(legal(Agent, Move)) )
    ),
    '$joint_actions'(Agents, Moves, Rest).
