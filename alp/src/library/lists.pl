% Lists, ordered sets and pairs, with SWI-Prolog's names and order of answers.

append([], List, List).
append([Head|Tail], List, [Head|Rest]) :- append(Tail, List, Rest).

append([], []).
append([List|Lists], All) :- append(List, Rest, All), append(Lists, Rest).

member(Element, [First|Rest]) :- '$member'(Rest, Element, First).
memberchk(Element, [First|Rest]) :- ( Element = First -> true ; memberchk(Element, Rest) ).

reverse(List, Reversed) :- '$reverse'(List, [], Reversed).
'$reverse'([], Reversed, Reversed).
'$reverse'([Head|Tail], Before, Reversed) :- '$reverse'(Tail, [Head|Before], Reversed).

nth0(Index, List, Element) :- '$nth'(0, Index, List, Element).
nth1(Index, List, Element) :- '$nth'(1, Index, List, Element).

'$nth'(Base, Index, [First|Rest], Element) :- var(Index), !, '$numbered'(Rest, First, Base, Index, Element).
'$nth'(Base, Index, List, Element) :- must_be(nonneg, Index), Skip is Index - Base, Skip >= 0, '$skip'(Skip, List, Element).

'$numbered'(_, Element, Index, Index, Element).
'$numbered'([Next|Rest], _, Count, Index, Element) :- More is Count + 1, '$numbered'(Rest, Next, More, Index, Element).

'$skip'(0, List, Element) :- !, List = [Element|_].
'$skip'(Count, [_|Rest], Element) :- Next is Count - 1, '$skip'(Next, Rest, Element).

nth0(Index, List, Element, Others) :- '$nth_of_rest'(0, Index, List, Element, Others).
nth1(Index, List, Element, Others) :- '$nth_of_rest'(1, Index, List, Element, Others).

'$nth_of_rest'(Base, Index, List, Element, Others) :-
    ( integer(Index) -> Skip is Index - Base, Skip >= 0, length(Front, Skip) ; true ),
    ( is_list(Others) -> append(Front, Back, Others), append(Front, [Element|Back], List)
    ; append(Front, [Element|Back], List), append(Front, Back, Others) ),
    length(Front, Skip),
    Index is Skip + Base.

last([First|Rest], Last) :- '$last'(Rest, First, Last).
'$last'([], Last, Last).
'$last'([Next|Rest], _, Last) :- '$last'(Rest, Next, Last).

nextto(X, Y, [X, Y|_]).
nextto(X, Y, [_|Rest]) :- nextto(X, Y, Rest).

select(Element, [First|Rest], Others) :- '$select'(Rest, First, Element, Others).
'$select'(Rest, Element, Element, Rest).
'$select'([Next|Rest], First, Element, [First|Others]) :- '$select'(Rest, Next, Element, Others).

selectchk(Element, List, Others) :- select(Element, List, Rest), !, Others = Rest.

select(Old, [Old|Rest], New, [New|Rest]).
select(Old, [First|Rest], New, [First|Others]) :- select(Old, Rest, New, Others).

same_length([], []).
same_length([_|These], [_|Those]) :- same_length(These, Those).

permutation(List, Permutation) :-
    ( is_list(List) -> same_length(List, Permutation) ; same_length(Permutation, List) ),
    '$permutation'(List, Permutation).
'$permutation'([], []).
'$permutation'([Head|Tail], [First|Others]) :- '$select'(Tail, Head, First, Rest), '$permutation'(Rest, Others).

flatten(Nested, Flat) :- '$flatten'(Nested, List, []), Flat = List.
'$flatten'(Item, [Item|Rest], Rest) :- var(Item), !.
'$flatten'([], Rest, Rest) :- !.
'$flatten'([Head|Tail], List, Rest) :- !, '$flatten'(Head, List, Middle), '$flatten'(Tail, Middle, Rest).
'$flatten'(Item, [Item|Rest], Rest).

numlist(Low, High, List) :- must_be(integer, Low), must_be(integer, High), Low =< High, '$numlist'(Low, High, List).
'$numlist'(Low, High, [Low|Rest]) :- ( Low < High -> Next is Low + 1, '$numlist'(Next, High, Rest) ; Rest = [] ).

sum_list(Numbers, Sum) :- '$sum'(Numbers, 0, Sum).
'$sum'([], Sum, Sum).
'$sum'([Number|Numbers], Before, Sum) :- After is Before + Number, '$sum'(Numbers, After, Sum).
sumlist(Numbers, Sum) :- sum_list(Numbers, Sum).

max_list([First|Rest], Max) :- foldl('$max', Rest, First, Max).
min_list([First|Rest], Min) :- foldl('$min', Rest, First, Min).
'$max'(X, Y, Max) :- Max is max(X, Y).
'$min'(X, Y, Min) :- Min is min(X, Y).
max_member(Max, List) :- sort(0, @>=, List, [Max|_]).
min_member(Min, List) :- msort(List, [Min|_]).

% Lists as sets

delete(List, Pattern, Rest) :- exclude('$unifiable'(Pattern), List, Rest).
'$unifiable'(X, Y) :- \+ X \= Y.
subtract(List, Unwanted, Rest) :- exclude('$within'(Unwanted), List, Rest).
intersection(List, Other, Common) :- include('$within'(Other), List, Common).
union(List, Other, Union) :- subtract(List, Other, Own), append(Own, Other, Union).
subset(Part, Whole) :- maplist('$within'(Whole), Part).
'$within'(List, Element) :- memberchk(Element, List).
is_set(List) :- is_list(List), sort(List, Set), same_length(List, Set).

list_to_set(List, Set) :-
    must_be(list, List),
    foldl('$with_position', List, Pairs, 0, _),
    sort(1, @<, Pairs, Firsts),
    sort(2, @<, Firsts, Ordered),
    pairs_keys(Ordered, Set).
'$with_position'(Element, Element-Position, Position, Next) :- Next is Position + 1.

% Ordered sets

list_to_ord_set(List, Set) :- sort(List, Set).
ord_union(These, Those, Union) :- append(These, Those, All), sort(All, Union).
ord_add_element(Set, Element, Larger) :- sort([Element|Set], Larger).
ord_del_element(Set, Element, Smaller) :- exclude(==(Element), Set, Smaller).
ord_memberchk(Element, [First|Rest]) :- ( Element @> First -> ord_memberchk(Element, Rest) ; Element == First ).
ord_subset(Part, Whole) :- ord_subtract(Part, Whole, []).
ord_intersection(These, Those, Common) :- ord_subtract(These, Those, Own), ord_subtract(These, Own, Common).

ord_subtract([], _, []).
ord_subtract([X|Xs], Ys, Rest) :-
    (   Ys = [Y|Later], Y @=< X
    ->  ( Y == X -> ord_subtract(Xs, Later, Rest) ; ord_subtract([X|Xs], Later, Rest) )
    ;   Rest = [X|Others], ord_subtract(Xs, Ys, Others)
    ).

% Calling a goal for each element

maplist(Goal, As) :- '$map'(As, Goal).
maplist(Goal, As, Bs) :- '$map'(As, Bs, Goal).
maplist(Goal, As, Bs, Cs) :- '$map'(As, Bs, Cs, Goal).
maplist(Goal, As, Bs, Cs, Ds) :- '$map'(As, Bs, Cs, Ds, Goal).

'$map'([], _).
'$map'([A|As], Goal) :- call(Goal, A), '$map'(As, Goal).
'$map'([], [], _).
'$map'([A|As], [B|Bs], Goal) :- call(Goal, A, B), '$map'(As, Bs, Goal).
'$map'([], [], [], _).
'$map'([A|As], [B|Bs], [C|Cs], Goal) :- call(Goal, A, B, C), '$map'(As, Bs, Cs, Goal).
'$map'([], [], [], [], _).
'$map'([A|As], [B|Bs], [C|Cs], [D|Ds], Goal) :- call(Goal, A, B, C, D), '$map'(As, Bs, Cs, Ds, Goal).

foldl(Goal, As, Start, End) :- '$fold'(As, Goal, Start, End).
foldl(Goal, As, Bs, Start, End) :- '$fold'(As, Bs, Goal, Start, End).

'$fold'([], _, End, End).
'$fold'([A|As], Goal, Before, End) :- call(Goal, A, Before, After), '$fold'(As, Goal, After, End).
'$fold'([], [], _, End, End).
'$fold'([A|As], [B|Bs], Goal, Before, End) :- call(Goal, A, B, Before, After), '$fold'(As, Bs, Goal, After, End).

include(Goal, List, Included) :- '$partition'(List, Goal, Included, _).
exclude(Goal, List, Excluded) :- '$partition'(List, Goal, _, Excluded).
partition(Goal, List, Included, Excluded) :- '$partition'(List, Goal, Included, Excluded).

'$partition'([], _, [], []).
'$partition'([Element|Rest], Goal, Included, Excluded) :-
    (   call(Goal, Element)
    ->  Included = [Element|More], '$partition'(Rest, Goal, More, Excluded)
    ;   Excluded = [Element|More], '$partition'(Rest, Goal, Included, More)
    ).

% A merge sort that drops an element if it compares as equal to another.
predsort(Compare, List, Sorted) :-
    length(List, Length),
    (   Length < 2
    ->  Sorted = List
    ;   Half is Length // 2, length(Front, Half), append(Front, Back, List),
        predsort(Compare, Front, These), predsort(Compare, Back, Those),
        '$merge'(These, Those, Compare, Sorted)
    ).

'$merge'([], Ys, _, Merged) :- !, Merged = Ys.
'$merge'(Xs, [], _, Merged) :- !, Merged = Xs.
'$merge'([X|Xs], [Y|Ys], Compare, Merged) :-
    call(Compare, Order, X, Y), !,
    (   Order = (<) -> Merged = [X|Rest], '$merge'(Xs, [Y|Ys], Compare, Rest)
    ;   Order = (>) -> Merged = [Y|Rest], '$merge'([X|Xs], Ys, Compare, Rest)
    ;   '$merge'([X|Xs], Ys, Compare, Merged)
    ).

% Pairs

pairs_keys_values(Pairs, Keys, Values) :-
    ( nonvar(Pairs) -> maplist('$pair', Pairs, Keys, Values) ; maplist('$paired', Keys, Values, Pairs) ).
'$pair'(Key-Value, Key, Value).
'$paired'(Key, Value, Key-Value).
pairs_keys(Pairs, Keys) :- maplist('$pair', Pairs, Keys, _).
pairs_values(Pairs, Values) :- maplist('$pair', Pairs, _, Values).
map_list_to_pairs(Goal, Values, Pairs) :- maplist(Goal, Values, Keys), pairs_keys_values(Pairs, Keys, Values).

group_pairs_by_key([], []).
group_pairs_by_key([Key-Value|Pairs], [Key-[Value|Values]|Groups]) :-
    '$same_key'(Pairs, Key, Values, Rest),
    group_pairs_by_key(Rest, Groups).

'$same_key'([Other-Value|Pairs], Key, [Value|Values], Rest) :- Other == Key, !, '$same_key'(Pairs, Key, Values, Rest).
'$same_key'(Rest, _, [], Rest).
