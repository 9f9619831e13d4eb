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

'$plan_action'(Action) :-
    b_getval('$planner', planner(Job, Script, Past, _, Fresh)),
    ( Script = [Step|Rest] -> Step = action(Action), Later = Fresh ; Rest = [], Later = [Action|Fresh] ),
    ( ground(Action) -> once('$applicable'(Action, Cases)) ; '$applicable'(Action, Cases) ),
    '$outcome'(Cases, Outcome),
    '$must_be_ground'(Action, action/3),
    '$progress'(Outcome),
    '$take_readings'(planner(Job, Rest, [action(Action)|Past], [], Later)).

'$plan_reading'(Sensor, Wanted) :-
    b_getval('$planner', planner(Job, Script, Past, Readings, Fresh)),
    (   memberchk(Sensor-Value, Readings)
    ->  Wanted = Value
    ;   Script == [],
        '$possible_readings'(Sensor, Possible), Possible \== [],
        maplist('$plan_branch'(Job, Past), Possible, Branches, Lists),
        append(Lists, Answers),
        reverse([case(Sensor, Branches)|Fresh], Plan),
        throw('$planned'(Plan-Answers))
    ).

'$possible_readings'(Sensor, Readings) :-
    findall(reading(Sensor, Value, Meaning), ( '$reading'(Sensor, Value, Meaning), '$supposing'('$assume'(Meaning)) ), All),
    forall(member(reading(_, Value, _), All), '$must_be_ground'(Value, sensor_axiom/2)),
    sort(2, @<, All, Readings).

'$plan_branch'(Job, Past, Reading, Value-Plan, Answers) :-
    Reading = reading(_, Value, _),
    reverse([Reading|Past], Script),
    '$plan'(Job, Script, Plan-Answers).

% Planning from the theory alone

plan_for(Formula, MostActions, Plan) :-
    between(0, MostActions, Depth),
    plan('$achieve'(Formula, Depth), Plan),
    !.

'$achieve'(Formula, _) :- ?(Formula).
'$achieve'(_, _) :-
    '$declared'(sensors, Sensor),
    b_getval('$planner', planner(_, [], _, _, _)),
    '$possible_readings'(Sensor, [_, _|_]),
    '$plan_reading'(Sensor, _),
    fail.
'$achieve'(Formula, Depth) :- Depth > 0, Less is Depth - 1, do(_), '$achieve'(Formula, Less).

% Using plans

execute_plan([]).
execute_plan([Step|Steps]) :-
    (   Step = case(Sensor, Branches)
    ->  Reading =.. [Sensor, Value], ?(Reading),
        ( memberchk(Value-Plan, Branches) -> execute_plan(Plan) ; existence_error(branch_for, Reading) )
    ;   do(Step)
    ),
    execute_plan(Steps).

print_plan(Plan) :- '$print_plan'(Plan, 0).

'$print_plan'([], Indent) :- tab(Indent), writeln(done).
'$print_plan'([case(Sensor, Branches)|_], Indent) :- !,
    Deeper is Indent + 2,
    forall(member(Value-Plan, Branches),
           ( tab(Indent), format('if ~q(~q):~n', [Sensor, Value]), '$print_plan'(Plan, Deeper) )).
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
