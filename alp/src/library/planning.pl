% Offline reasoning: proves a goal without acting, on supposed states of knowledge.
%
% A proof that meets a sensor must go on for each of its values. Prolog has no such conjunction of
% continuations, so the goal is proved anew for each value, bound to the steps that led there.
% Programs thus need no interpreter, and may use cuts and all built-in predicates.
%
% The global variable $planner holds planner(Job, Script, Past, Readings, Fresh):
% what is being planned, the steps that the proof must still repeat, those it has taken, the
% readings since the last action, and the actions beyond the script. Lists of the past run backwards.

plan(Goal, Plan) :- plan(x, Goal, Plan, _).

plan(Template, Goal, Plan, Answers) :-
    init,
    '$supposition'(Start),
    copy_term(Template-Goal, Task),
    '$plan'(job(Start, Task), [], Found-Instances),
    Plan = Found,
    sort(Instances, Answers).

'$plan'(Job, Script, Result) :-
    catch(findall(Found, once('$attempt'(Job, Script, Found)), [Result0]), '$planned'(Result0), true),
    Result = Result0.

'$attempt'(Job, Script, Plan-[Template]) :-
    Job = job(Start, Task),
    copy_term(Task, Template-Goal),
    '$suppose'(Start),
    '$take_readings'(planner(Job, Script, [], [], [])),
    call(Goal),
    b_getval('$planner', planner(_, [], _, _, Fresh)),
    reverse(Fresh, Plan).

% The script's readings count at once, so that a failed test of a sensor does not lose them.
'$take_readings'(planner(Job, [Step|Script], Past, Readings, Fresh)) :- Step = reading(Sensor, Value, Meaning), !,
    '$assume'(Meaning),
    '$take_readings'(planner(Job, Script, [Step|Past], [Sensor-Value|Readings], Fresh)).
'$take_readings'(Planner) :- b_setval('$planner', Planner).

'$planner'(Goal, Planner) :-
    (   '$variables'(Pairs, Pairs), memberchk('$planner'-Found, Pairs) -> Planner = Found
    ;   throw(error(permission_error(act, in_supposed_knowledge, Goal), context(_, 'use suppose/2 again, or plan/2')))
    ).

% Where all act in steps, what the agent then sees is the reading of a sensor called percepts.
'$plan_action'(Notation, Action) :-
    '$planner'(do(Action), planner(Job, Script, Past, _, Fresh)),
    ( Script = [Step|Rest] -> Step = action(Action), Later = Fresh ; Rest = [], Later = [Action|Fresh] ),
    Done = [action(Action)|Past],
    (   Notation == axioms -> '$suppose_action'(Action)
    ;   poss(Action), '$own_agent'(Agent),
        ( Rest = [reading(percepts, Percepts, _)|_] -> Possible = [Percepts] ; '$observations'([does(Agent, Action)], Possible) ),
        (   Possible = [Percepts] -> '$step'([does(Agent, Action)], Percepts)
        ;   Rest == [], findall(reading(percepts, Seen, []), member(Seen, Possible), Readings), '$plan_case'(percepts, Readings, Job, Done, Later)
        )
    ),
    '$take_readings'(planner(Job, Rest, Done, [], Later)).

'$plan_reading'(Sensor, Wanted) :-
    '$planner'(?(Sensor), planner(Job, Script, Past, Readings, Fresh)),
    (   memberchk(Sensor-Value, Readings) -> Wanted = Value
    ;   Script == [], '$possible_readings'(Sensor, Possible), '$plan_case'(Sensor, Possible, Job, Past, Fresh)
    ).

'$plan_case'(Sensor, Readings, Job, Past, Fresh) :-
    Readings \== [],
    maplist('$plan_branch'(Job, Past), Readings, Branches, Lists),
    append(Lists, Answers),
    % Percepts come unasked, so a plan need not branch on those that change nothing.
    ( Sensor == percepts, \+ '$notation'(axioms) -> '$branching'(Sensor, Branches, End) ; End = [case(Sensor, Branches)] ),
    reverse(Fresh, Start), append(Start, End, Plan),
    throw('$planned'(Plan-Answers)).

'$possible_readings'(Sensor, Readings) :-
    findall(reading(Sensor, Value, Meaning), ( '$reading'(Sensor, Value, Meaning), '$supposing'('$assume'(Meaning)) ), All),
    forall(member(reading(_, Value, _), All), '$must_be_ground'(Value, sensor_axiom/2)),
    sort(2, @<, All, Readings).

'$plan_branch'(Job, Past, Reading, Value-Plan, Answers) :-
    Reading = reading(_, Value, _),
    reverse([Reading|Past], Script),
    '$plan'(Job, Script, Plan-Answers).

% Planning from the theory alone: AND-OR search by iterative deepening, which remembers each state
% of knowledge. A reading costs nothing and never hurts, so one that tells something is taken at once.

plan_for(Formula, MostActions, Plan) :-
    '$ready'(Notation),
    retractall('$tried'(_, _, _)),
    (   between(0, MostActions, Depth),
        '$isolated'(Found, '$achieve'(Notation, Formula, Depth, Found))
    ->  retractall('$tried'(_, _, _)), Plan = Found
    ;   retractall('$tried'(_, _, _)), fail
    ).

% Proves a goal once on a copy of the knowledge, and keeps only a term.
'$isolated'(Term, Goal) :- findall(Term, once(( '$supposition'(Number), '$suppose'(Number), call(Goal) )), [Term]).

'$achieve'(_, Formula, _, Plan) :- \+ \+ '$ask'(Formula, asking), !, Plan = [].
'$achieve'(Notation, Formula, Depth, Plan) :-
    '$fingerprint'(State),
    (   '$tried'(State, Tried, Result), ( Result == none -> Tried >= Depth ; Tried =< Depth ) -> true
    ;   ( findall(Found, once('$attack'(Notation, Formula, Depth, Found)), [Result]) -> true ; Result = none ),
        retractall('$tried'(State, _, none)), assertz('$tried'(State, Depth, Result))
    ),
    Result \== none,
    Plan = Result.

'$attack'(axioms, Formula, Depth, Plan) :-
    '$sensor'(Sensor), '$possible_readings'(Sensor, Readings), Readings = [_, _|_],
    % A reading whose meaning is known already would lead back to this state.
    \+ ( member(reading(_, _, Meaning), Readings), '$is_no_news'(Meaning) ),
    !,
    findall(Value-'$assume'(Meaning), member(reading(_, Value, Meaning), Readings), Outcomes),
    '$achieve_each'(Sensor, Outcomes, axioms, Formula, Depth, Plan).
'$attack'(Notation, Formula, Depth, [Action|Plan]) :-
    Depth > 0, Less is Depth - 1,
    (   Notation == axioms -> '$suppose_action'(Action), '$achieve'(axioms, Formula, Less, Plan)
    ;   poss(Action), '$own_agent'(Agent), '$observations'([does(Agent, Action)], Possible),
        findall(Seen-'$step'([does(Agent, Action)], Seen), member(Seen, Possible), Outcomes),
        '$achieve_each'(percepts, Outcomes, Notation, Formula, Less, Plan)
    ).

'$is_no_news'(Meaning) :- '$fingerprint'(Before), '$supposing'(( '$assume'(Meaning), '$fingerprint'(Before) )).

'$achieve_each'(Sensor, Outcomes, Notation, Formula, Depth, Plan) :-
    maplist('$achieve_after'(Notation, Formula, Depth), Outcomes, Branches),
    '$branching'(Sensor, Branches, Plan).

'$branching'(Sensor, Branches, Plan) :-
    Branches = [_-First|Others],
    ( forall(member(_-Other, Others), Other == First) -> Plan = First ; Plan = [case(Sensor, Branches)] ).

'$achieve_after'(Notation, Formula, Depth, Value-Change, Value-Plan) :-
    findall(Found, once(( call(Change), '$achieve'(Notation, Formula, Depth, Found) )), [Plan]).

% Using plans

execute_plan([]).
execute_plan([Step|Steps]) :-
    (   Step = case(Sensor, Branches)
    ->  '$reading_of'(Sensor, Value, Reading),
        ( '$ready'(axioms) -> ?(Reading) ; '$seen'(Value) ),
        ( memberchk(Value-Plan, Branches) -> execute_plan(Plan) ; existence_error(branch_for, Reading) )
    ;   do(Step)
    ),
    execute_plan(Steps).

'$seen'(Percepts) :-
    (   '$supposition'(0) -> '$last_percepts'(Percepts)
    ;   '$planner'(percepts, planner(_, _, _, Readings, _)), memberchk(percepts-Percepts, Readings)
    ).

print_plan(Plan) :- '$print_plan'(Plan, 0).

'$print_plan'([], Indent) :- tab(Indent), writeln(done).
'$print_plan'([case(Sensor, Branches)|_], Indent) :- !,
    Deeper is Indent + 2,
    forall(member(Value-Plan, Branches),
           ( tab(Indent), '$reading_of'(Sensor, Value, Reading), format('if ~q:~n', [Reading]),
             '$print_plan'(Plan, Deeper) )).
'$print_plan'([Action|Steps], Indent) :-
    tab(Indent), writeq(Action), nl,
    ( Steps == [] -> true ; '$print_plan'(Steps, Indent) ).

% Disjunctive answers. When a proof fails, it is split on a fluent that it has asked about in vain.

by_cases(Template, Goal, Answers) :-
    init,
    '$begin_wondering',
    '$by_cases'(Template, Goal, Found),
    foldl('$drop_needless'(Template, Goal), Found, Found, Answers).

'$drop_needless'(Template, Goal, Answer, Before, After) :-
    exclude(==(Answer), Before, Others),
    ( Others \== [], '$by_cases'(Template, (Goal, memberchk(Template, Others)), _) -> After = Others ; After = Before ).

'$by_cases'(Template, Goal, Answers) :-
    retractall('$wondered'(_)),
    (   b_setval('$wondering', true), plan(Template, Goal, _, Found)
    ->  b_setval('$wondering', false), Answers = Found
    ;   once(( '$wondered'(Fluent), \+ '$entails'([Fluent]), \+ '$entails'([neg(Fluent)]) )),
        '$in_case'(Fluent, Template, Goal, These),
        '$in_case'(neg(Fluent), Template, Goal, Those),
        ord_union(These, Those, Answers)
    ).

'$in_case'(Literal, Template, Goal, Answers) :-
    findall(Found, ( '$supposition'(Number), '$suppose'(Number), '$tell'([Literal]), '$by_cases'(Template, Goal, Found) ), [Answers]).

'$wonder'(Literal) :-
    (   '$variables'(Pairs, Pairs), memberchk('$wondering'-true, Pairs)
    ->  ( ground(Literal) -> Asked = [Literal] ; '$candidates'(Literal, _, Asked) ),
        forall(( member(Fluent, Asked), \+ '$wondered'(Fluent) ), assertz('$wondered'(Fluent)))
    ;   true
    ).
