% Debugging knowledge: what an event has changed, and why something is known.

% Proves a goal that acts or senses, and has the debugger show what that did to the knowledge.
'$showing'(Port, Event, Goal) :-
    '$state'(Old, _), call(Goal), '$state'(New, _),
    '$depth'(Depth),
    '$port'(Port, Depth, Event),
    ( '$notation'(axioms) -> Percepts = [] ; '$last_percepts'(Percepts) ),
    sort(Old, Before), sort(New, After), ord_subtract(After, Before, Gained), ord_subtract(Before, After, Gone),
    exclude('$is_replaced'(After), Gone, Lost),
    forall(( member(Label-List, ['Saw'-Percepts, 'Learnt'-Gained, 'Forgot'-Lost]), List \== [] ), '$port'(Label, Depth, List)).

'$is_replaced'(After, Implicate) :- ( is_list(Implicate) -> '$entails'(Implicate) ; '$negated'(Implicate, Opposite), memberchk(Opposite, After) ).

why(Formula) :-
    (   why(Formula, Reasons)
    ->  format('~N~q is known', [Formula]),
        ( Reasons == [] -> format(' whatever has happened~n') ; format(' because~n'), maplist('$print_reason', Reasons) )
    ;   format('~N~q is not known~n', [Formula]), fail
    ).

'$print_reason'(initially(Part)) :- format('  at first: ~q~n', [Part]).
'$print_reason'(did(Step, Action)) :- format('  step ~d: did ~q~n', [Step, Action]).
'$print_reason'(sensed(Step, Reading)) :- format('  step ~d: sensed ~q~n', [Step, Reading]).

% The history is gone through again with some of its events left out, until none can be spared. An
% action that is left out may or may not have been done. The search is Junker's (2004) QuickXplain.
why(Formula, Reasons) :-
    '$ready'(Notation),
    ( '$supposition'(0) -> true ; throw(error(permission_error(explain, supposed_knowledge, Formula), _)) ),
    once('$ask'(Formula, asking)),
    '$history'(Notation, Events),
    '$reasons'(Events, 0, Script, Flagged),
    pairs_keys_values(Flagged, All, FlagList), Flags =.. [flags|FlagList],
    findall(Index-Reason, nth1(Index, All, Reason), Numbered),
    partition('$is_deed', Numbered, Deeds, Facts),
    Test = '$follows'(Script, Formula),
    findall(Some, ( '$keep'(Deeds, Flags), '$needed'(Facts, Flags, Test, Some) ), [NeededFacts]),
    findall(Some, ( '$keep'(NeededFacts, Flags), '$needed'(Deeds, Flags, Test, Some) ), [NeededDeeds]),
    append(NeededFacts, NeededDeeds, Needed), keysort(Needed, Sorted), pairs_values(Sorted, Reasons).

'$is_deed'(_-did(_, _)).

'$history'(hosted, Events) :- '$host_history'(Events).
'$history'(printed, Events) :- '$happened'(Events).
'$history'(axioms, Events) :-
    ( '$theory_list'(initial_state, Initial) -> true ; Initial = [] ),
    '$happened'(Later),
    findall(initially(Part), member(Part, Initial), Events, Later).

% Each event as a goal that repeats it if its flag is bound, and each reason with its flag.
'$reasons'([], _, [], []).
'$reasons'([Event|Events], Before, [Goal|Goals], Flagged) :-
    '$reason'(Event, Before, Step, Goal, Flagged, Rest),
    '$reasons'(Events, Step, Goals, Rest).

'$reason'(initially(Part), Step, Step, '$learn_if'(Flag, [Part]), [initially(Part)-Flag|Rest], Rest).
'$reason'(sensed(Reading, Meaning), Step, Step, '$learn_if'(Flag, Meaning), [sensed(Step, Reading)-Flag|Rest], Rest).
'$reason'(did(Action, Effects), Before, Step, '$progress_if'(Flag, Effects), [did(Step, Action)-Flag|Rest], Rest) :- Step is Before + 1.
'$reason'(step(Actions, Percepts), Before, Step, '$step_if'(Pairs, Flag, Percepts), Flagged, Rest) :-
    Step is Before + 1,
    '$flag_actions'(Actions, Step, Pairs, Flagged, Middle),
    ( Percepts == unseen -> Middle = Rest ; Middle = [sensed(Step, Percepts)-Flag|Rest] ).

'$flag_actions'([], _, [], Rest, Rest).
'$flag_actions'([Action|Actions], Step, [Action-Flag|Pairs], [did(Step, Action)-Flag|Flagged], Rest) :-
    '$flag_actions'(Actions, Step, Pairs, Flagged, Rest).

'$learn_if'(Flag, Formula) :- ( var(Flag) -> true ; '$assume'(Formula) ).

'$progress_if'(Flag, Effects) :-
    (   nonvar(Flag) -> '$progress'(Effects)
    ;   findall(Effect, ( '$case'(Effects, _, Some), member(Effect, Some) ), All), maplist('$doubt_all', All)
    ).
'$doubt_all'(Effect) :- '$doubt'(Effect, false).

'$step_if'(Pairs, Flag, Percepts) :-
    findall(Action, ( member(Action-Kept, Pairs), nonvar(Kept) ), Actions),
    ( var(Flag) -> '$step'(Actions, unseen) ; '$step'(Actions, Percepts) ).

'$follows'(Script, Formula) :-
    catch(\+ \+ ( '$suppose_start', '$own_supposition', maplist(call, Script), '$ask'(Formula, asking) ), error(resource_error(_), _), fail).

'$keep'([], _).
'$keep'([Index-_|Items], Flags) :- arg(Index, Flags, true), '$keep'(Items, Flags).

'$needed'(Items, Flags, Test, Needed) :-
    (   ( Items == [] ; call(Test) ) -> Needed = []
    ;   Items = [_] -> Needed = Items
    ;   length(Items, Count), Half is Count // 2, length(Early, Half), append(Early, Late, Items),
        findall(Some, ( '$keep'(Late, Flags), '$needed'(Early, Flags, Test, Some) ), [First]),
        findall(Some, ( '$keep'(First, Flags), '$needed'(Late, Flags, Test, Some) ), [Second]),
        append(First, Second, Needed)
    ).
