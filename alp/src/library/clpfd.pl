% Finite domains, after SWI-Prolog's library(clpfd) (Triska, 2012).
%
% A domain is an ascending list of ranges Low-High, with the infinite floats for open ends. Linear
% constraints narrow bounds. Every constraint is checked in full once its variables are bound.

% Domains

X in Domain :- '$fd_domain'(Domain, Ranges), '$fd_within'(X, Ranges).
Xs ins Domain :- must_be(list, Xs), '$fd_domain'(Domain, Ranges), maplist('$fd_into'(Ranges), Xs).
'$fd_into'(Ranges, X) :- '$fd_within'(X, Ranges).

'$fd_domain'(Domain, _) :- var(Domain), !, instantiation_error(Domain).
'$fd_domain'(Value, [Value-Value]) :- integer(Value), !.
'$fd_domain'(From..To, Ranges) :- !, '$fd_end'(From, Low), '$fd_end'(To, High), ( Low =< High -> Ranges = [Low-High] ; Ranges = [] ).
'$fd_domain'(A \/ B, Ranges) :- !, '$fd_domain'(A, These), '$fd_domain'(B, Those), append(These, Those, All), '$fd_union'(All, Ranges).
'$fd_domain'(Domain, _) :- type_error(clpfd_domain, Domain).

'$fd_end'(End, Bound) :- ( End == inf -> Bound is -inf ; End == sup -> Bound is inf ; Bound is End, must_be(integer, Bound) ).

'$fd_union'(Unsorted, Ranges) :- msort(Unsorted, Sorted), '$fd_merge'(Sorted, Ranges).
'$fd_merge'([A-B, C-D|Rest], Ranges) :- C =< B + 1, !, High is max(B, D), '$fd_merge'([A-High|Rest], Ranges).
'$fd_merge'([Range|Rest], [Range|Ranges]) :- !, '$fd_merge'(Rest, Ranges).
'$fd_merge'([], []).

'$fd_meet'([A-B|These], [C-D|Those], Ranges) :- !,
    ( A >= C -> Low = A ; Low = C ),
    ( B =< D -> High = B, Left = These, Right = [C-D|Those] ; High = D, Left = [A-B|These], Right = Those ),
    ( Low =< High -> Ranges = [Low-High|Rest] ; Ranges = Rest ),
    '$fd_meet'(Left, Right, Rest).
'$fd_meet'(_, _, []).

'$fd_has'([Low-High|Ranges], X) :- ( X =< High -> X >= Low ; '$fd_has'(Ranges, X) ).

'$fd_ranges'(X, Ranges) :-
    (   nonvar(X) -> must_be(integer, X), Ranges = [X-X]
    ;   '$attribute'(X, Domain-_), Domain \== any -> Ranges = Domain
    ;   Low is -inf, High is inf, Ranges = [Low-High]
    ).

'$fd_bounds'(X, Low, High) :- '$fd_ranges'(X, Ranges), '$fd_ends'(Ranges, Low, High).
'$fd_ends'([Low-First|Ranges], Low, High) :- ( Ranges == [] -> High = First ; last(Ranges, _-High) ).

'$fd_within'(X, Ranges) :- nonvar(X), !, must_be(integer, X), '$fd_has'(Ranges, X).
'$fd_within'(X, Ranges) :-
    '$fd_ranges'(X, Old), '$fd_meet'(Old, Ranges, New), '$waiting'(X, Domain, Waiting),
    (   New == Domain -> true
    ;   New = [Value-Same], Value == Same -> X = Value
    ;   '$fd_ends'(New, Low, High), '$attach'(X, New, Waiting), '$fd_ends'(Old, OldLow, OldHigh),
        % A bound that creeps towards an open end would never stop.
        (   ( integer(Low), ( integer(High) ; float(OldLow) ) ; integer(High), float(OldHigh) ) -> '$run_waiting'(Waiting)
        ;   true
        )
    ).

'$fd_except'(X, Value) :-
    (   nonvar(X) -> X =\= Value
    ;   '$fd_ranges'(X, Ranges), '$fd_has'(Ranges, Value)
    ->  Below is Value - 1, Above is Value + 1, Low is -inf, High is inf, '$fd_within'(X, [Low-Below, Above-High])
    ;   true
    ).

fd_var(X) :- '$attribute'(X, Domain-_), Domain \== any.
fd_inf(X, End) :- '$fd_bounds'(X, Low, _), ( float(Low) -> End = inf ; End = Low ).
fd_sup(X, End) :- '$fd_bounds'(X, _, High), ( float(High) -> End = sup ; End = High ).
fd_size(X, Size) :- '$fd_size'(X, Count), ( float(Count) -> Size = sup ; Size = Count ).
fd_dom(X, Domain) :- '$fd_ranges'(X, Ranges), maplist('$fd_range', Ranges, [First|Rest]), foldl('$or_range', Rest, First, Domain).
'$fd_range'(Low-High, From..To) :- ( float(Low) -> From = inf ; From = Low ), ( float(High) -> To = sup ; To = High ).
'$fd_size'(X, Size) :- '$fd_ranges'(X, Ranges), foldl('$fd_count', Ranges, 0, Size).
'$fd_count'(Low-High, Before, Size) :- Size is Before + High - Low + 1.

% Posts a propagator, which gets one more argument to bind once it has nothing left to do.
'$fd_post'(Goal) :- term_variables(Goal, Variables), maplist('$fd_integer', Variables), '$wait'(Variables, Done-Goal), call(Goal, Done).
'$fd_integer'(X) :- ( fd_var(X) -> true ; '$fd_ranges'(X, All), '$waiting'(X, _, Waiting), '$attach'(X, All, Waiting) ).

% Comparisons

X #= Y :- '$fd_compare'(eq, X - Y).
X #\= Y :- ( nonvar(X), X = abs(Z), integer(Y), Y >= 0 -> Z #\= Y, Z #\= -Y ; '$fd_compare'(ne, X - Y) ).
X #=< Y :- '$fd_compare'(le, X - Y).
X #< Y :- '$fd_compare'(le, X - Y + 1).
X #>= Y :- Y #=< X.
X #> Y :- Y #< X.

'$fd_compare'(Relation, Expression) :-
    '$fd_terms'(Expression, 1, Terms, [], 0, Constant),
    ( Terms == [] -> '$fd_linear'(Relation, [], Constant, _) ; '$fd_post'('$fd_linear'(Relation, Terms, Constant)) ).

% K times an expression, as pairs Variable-Coefficient and a constant.
'$fd_terms'(X, K, [X-K|Terms], Terms, C, C) :- var(X), !.
'$fd_terms'(N, K, Terms, Terms, C0, C) :- integer(N), !, C is C0 + K * N.
'$fd_terms'(A + B, K, T0, T, C0, C) :- !, '$fd_terms'(A, K, T0, T1, C0, C1), '$fd_terms'(B, K, T1, T, C1, C).
'$fd_terms'(A - B, K, T0, T, C0, C) :- !, '$fd_terms'(A, K, T0, T1, C0, C1), Minus is -K, '$fd_terms'(B, Minus, T1, T, C1, C).
'$fd_terms'(-A, K, T0, T, C0, C) :- !, Minus is -K, '$fd_terms'(A, Minus, T0, T, C0, C).
'$fd_terms'(A * B, K, T0, T, C0, C) :- ( integer(A) -> N = A, E = B ; integer(B), N = B, E = A ), !, Times is K * N, '$fd_terms'(E, Times, T0, T, C0, C).
'$fd_terms'(abs(A), K, T0, T, C0, C) :- !, '$fd_function'(abs, A, 0, Z), '$fd_terms'(Z, K, T0, T, C0, C).
'$fd_terms'(Term, K, T0, T, C0, C) :-
    ( Term =.. [Name, A, B], memberchk(Name, [*, /, //, div, mod, rem, min, max, ^]) -> true ; type_error(clpfd_expression, Term) ),
    '$fd_function'(Name, A, B, Z),
    '$fd_terms'(Z, K, T0, T, C0, C).

'$fd_linear'(Relation, Terms, Constant, Done) :-
    '$fd_open'(Terms, Unsorted, Constant, C), keysort(Unsorted, Sorted), '$fd_collect'(Sorted, Open),
    '$fd_narrow'(Open, Relation, C, Done).

'$fd_open'([], [], C, C).
'$fd_open'([X-K|Terms], Open, C0, C) :- ( var(X) -> Open = [X-K|Rest], C1 = C0 ; Open = Rest, C1 is C0 + K * X ), '$fd_open'(Terms, Rest, C1, C).

'$fd_collect'([], []).
'$fd_collect'([X-K|Terms], Open) :-
    (   Terms = [Y-L|Rest], X == Y -> Sum is K + L, '$fd_collect'([X-Sum|Rest], Open)
    ;   K =:= 0 -> '$fd_collect'(Terms, Open)
    ;   Open = [X-K|Others], '$fd_collect'(Terms, Others)
    ).

'$fd_narrow'([], Relation, C, done) :- !, ( Relation == eq -> C =:= 0 ; Relation == ne -> C =\= 0 ; C =< 0 ).
'$fd_narrow'([X-K], eq, C, done) :- !, C mod K =:= 0, X is -C // K.
'$fd_narrow'([X-K], ne, C, done) :- !, ( C mod K =:= 0 -> Value is -C // K, '$fd_except'(X, Value) ; true ).
'$fd_narrow'([X-K, Y-L], eq, 0, done) :- K =:= -L, !, X = Y.
'$fd_narrow'(_, ne, _, _) :- !.
'$fd_narrow'(Terms, le, C, _) :- !, '$fd_at_most'(Terms, 1, C).
'$fd_narrow'(Terms, eq, C, _) :- foldl('$fd_gcd', Terms, 0, Divisor), C mod Divisor =:= 0, '$fd_at_most'(Terms, 1, C), '$fd_at_most'(Terms, -1, C).
'$fd_gcd'(_-K, Before, Divisor) :- Divisor is gcd(Before, K).

% Sign times the sum is at most 0, so each term is at most what the least values of the others leave.
'$fd_at_most'(Terms, Sign, C) :-
    Start is Sign * C,
    '$fd_least'(Terms, Sign, Least, Start, Sum, 0, Unbounded),
    ( Unbounded > 1 -> true ; maplist('$fd_cap'(Sum, Unbounded), Least) ).

'$fd_least'([], _, [], Sum, Sum, Count, Count).
'$fd_least'([X-Written|Terms], Sign, [least(X, K, Least, Low, High)|Rest], Sum0, Sum, Count0, Count) :-
    K is Sign * Written, '$fd_bounds'(X, Low, High),
    ( K > 0 -> Least is K * Low ; Least is K * High ),
    ( float(Least) -> Sum1 = Sum0, Count1 is Count0 + 1 ; Sum1 is Sum0 + Least, Count1 = Count0 ),
    '$fd_least'(Terms, Sign, Rest, Sum1, Sum, Count1, Count).

'$fd_cap'(Sum, Unbounded, least(X, K, Least, Low, High)) :-
    (   ( Unbounded =:= 0 -> Room is Least - Sum ; float(Least), Room is -Sum )
    ->  (   K > 0 -> Most is Room div K, ( Most < High -> '$fd_within'(X, [Low-Most]) ; true )
        ;   Fewest is -(Room div -K), ( Fewest > Low -> '$fd_within'(X, [Fewest-High]) ; true )
        )
    ;   true
    ).

% Other functions

'$fd_function'(Name, A, B, Z) :- '$fd_value'(A, X), '$fd_value'(B, Y), '$fd_post'('$fd_apply'(Name, X, Y, Z)).
'$fd_value'(Expression, X) :- ( ( var(Expression) ; integer(Expression) ) -> X = Expression ; X #= Expression ).

'$fd_result'(abs, X, _, Z) :- !, Z is abs(X).
'$fd_result'(/, X, Y, Z) :- !, Y =\= 0, X mod Y =:= 0, Z is X // Y.
'$fd_result'(Name, X, Y, Z) :-
    ( memberchk(Name, [//, div, mod, rem]) -> Y =\= 0 ; Name == (^) -> ( Y >= 0 -> true ; abs(X) =:= 1 ) ; true ),
    Expression =.. [Name, X, Y], Z is Expression.

% Where few values are left, all are tried. Otherwise only the result is bounded.
'$fd_apply'(Name, X, Y, Z, Done) :-
    (   ground(X-Y) -> Done = done, '$fd_result'(Name, X, Y, Z)
    ;   Name == (*), ( integer(X) ; integer(Y) ) -> Done = done, Z #= X * Y
    ;   '$fd_size'(X, Xs), ( X == Y -> Ys = 1 ; '$fd_size'(Y, Ys) ), Xs * Ys =< 1000
    ->  maplist('$fd_ranges', [X, Y, Z], [DX, DY, DZ]),
        findall(t(A-A, B-B, C-C),
                ( '$fd_member'(DX, A), ( X == Y -> B = A ; '$fd_member'(DY, B) ), '$fd_result'(Name, A, B, C), '$fd_has'(DZ, C) ), Tuples),
        '$fd_column'(Tuples, 1, X), '$fd_column'(Tuples, 2, Y), '$fd_column'(Tuples, 3, Z)
    ;   '$fd_bounds'(X, A, B), '$fd_bounds'(Y, C, D), '$fd_image'(Name, A-B, C-D, Least, Most)
    ->  Low is Least, High is Most, '$fd_within'(Z, [Low-High])
    ;   true
    ).

'$fd_member'(Ranges, Value) :- member(Low-High, Ranges), between(Low, High, Value).
'$fd_column'(Tuples, Position, X) :- maplist(arg(Position), Tuples, Values), '$fd_union'(Values, Ranges), '$fd_within'(X, Ranges).

'$fd_image'(abs, A-B, _, 0, max(abs(A), abs(B))).
'$fd_image'(min, A-B, C-D, min(A, C), min(B, D)).
'$fd_image'(max, A-B, C-D, max(A, C), max(B, D)).
'$fd_image'(mod, _, C-D, 0, D - 1) :- C > 0.
'$fd_image'(*, A-B, C-D, min(min(A*C, A*D), min(B*C, B*D)), max(max(A*C, A*D), max(B*C, B*D))) :- maplist(integer, [A, B, C, D]).
'$fd_image'(^, A-B, C-D, 0, max(B^D, 1)) :- maplist(integer, [A, B, C, D]), A >= 0, C >= 0, D =< 64.
'$fd_image'(Name, A-B, _, -max(abs(A), abs(B)), max(abs(A), abs(B))) :- memberchk(Name, [/, //, div, rem]).

% Global constraints

all_different(Xs) :- must_be(list, Xs), '$fd_different'(Xs, []).
all_distinct(Xs) :- all_different(Xs).

'$fd_different'([], _).
'$fd_different'([X|After], Before) :-
    append(Before, After, Others),
    ( var(X) -> '$fd_integer'(X), '$wait'([X], Done-'$fd_unlike'(X, Others)) ; must_be(integer, X) ),
    '$fd_unlike'(X, Others, Done),
    '$fd_different'(After, [X|Before]).

'$fd_unlike'(X, Others, Done) :- ( var(X) -> \+ ( member(Y, Others), Y == X ) ; Done = done, '$fd_exclude'(Others, X) ).
'$fd_exclude'([], _).
'$fd_exclude'([X|Xs], Value) :- '$fd_except'(X, Value), '$fd_exclude'(Xs, Value).

sum(Xs, Relation, Value) :- must_be(list, Xs), foldl('$fd_plus', Xs, 0, Sum), call(Relation, Sum, Value).
scalar_product(Ks, Xs, Relation, Value) :- maplist('$fd_times', Ks, Xs, Products), sum(Products, Relation, Value).
'$fd_plus'(X, Sum, Sum + X).
'$fd_times'(K, X, K * X).

element(Index, Xs, Value) :- length(Xs, Length), Index in 1..Length, '$fd_post'('$fd_element'(Index, Xs, Value)).
'$fd_element'(Index, Xs, Value, Done) :-
    (   integer(Index) -> Done = done, nth1(Index, Xs, Value)
    ;   '$fd_ranges'(Index, Indices), '$fd_ranges'(Value, Values),
        findall(t(I-I, Range),
                ( '$fd_member'(Indices, I), nth1(I, Xs, X), '$fd_ranges'(X, Own), '$fd_meet'(Own, Values, Both), member(Range, Both) ), Tuples),
        '$fd_column'(Tuples, 1, Index), '$fd_column'(Tuples, 2, Value)
    ).

% Connectives

P #/\ Q :- '$fd_truth'(P, 1), '$fd_truth'(Q, 1).
P #\/ Q :- '$fd_truth'(P, A), '$fd_truth'(Q, B), A + B #>= 1, term_variables(P-Q, Xs), '$wait'(Xs, _-'$fd_either'(A, B)).
P #==> Q :- '$fd_truth'(P, A), '$fd_truth'(Q, B), A #=< B.
P #<== Q :- Q #==> P.
P #<==> Q :- '$fd_truth'(P, A), '$fd_truth'(Q, A).
#\ P :- '$fd_truth'(P, 0).

% It only marks the variables of a disjunction, for labeling.
'$fd_either'(_, _, _).

'$fd_truth'(P, Truth) :- ( var(P) ; integer(P) ), !, P in 0..1, P = Truth.
'$fd_truth'(P #/\ Q, Truth) :- !, '$fd_truth'(P, A), '$fd_truth'(Q, B), Truth #= min(A, B).
'$fd_truth'(P #\/ Q, Truth) :- !, ( Truth == 1 -> P #\/ Q ; '$fd_truth'(P, A), '$fd_truth'(Q, B), Truth #= max(A, B), term_variables(P-Q, Xs), '$wait'(Xs, _-'$fd_either'(A, B)) ).
'$fd_truth'(P #==> Q, Truth) :- !, '$fd_truth'(#\ P #\/ Q, Truth).
'$fd_truth'(P #<== Q, Truth) :- !, '$fd_truth'(Q #==> P, Truth).
'$fd_truth'(P #<==> Q, Truth) :- !, '$fd_truth'(P, A), '$fd_truth'(Q, B), '$fd_truth'(A #= B, Truth).
'$fd_truth'(#\ P, Truth) :- !, '$fd_truth'(P, A), Truth #= 1 - A.
'$fd_truth'(P, Truth) :-
    ( '$fd_opposite'(P, Q) -> true ; '$fd_opposite'(Q, P) -> true ; type_error(clpfd_reifiable_expression, P) ),
    Truth in 0..1,
    '$fd_post'('$fd_reify'(P, Q, Truth)).

'$fd_opposite'(X #= Y, X #\= Y).
'$fd_opposite'(X #< Y, X #>= Y).
'$fd_opposite'(X #> Y, X #=< Y).
'$fd_opposite'(X #<= Y, X #> Y).
'$fd_opposite'(X in Domain, '$fd_outside'(X, Domain)).

'$fd_outside'(X, Domain) :- '$fd_domain'(Domain, Ranges), Low is -inf, '$fd_gaps'(Ranges, Low, Gaps), '$fd_within'(X, Gaps).
'$fd_gaps'([], Low, Gaps) :- High is inf, ( Low < High -> Gaps = [Low-High] ; Gaps = [] ).
'$fd_gaps'([A-B|Ranges], Low, Gaps) :- Below is A - 1, Above is B + 1, ( float(A) -> Gaps = Rest ; Gaps = [Low-Below|Rest] ), '$fd_gaps'(Ranges, Above, Rest).

'$fd_reify'(P, Q, Truth, Done) :-
    (   Truth == 1 -> Done = done, call(P)
    ;   Truth == 0 -> Done = done, call(Q)
    ;   ground(P) -> Done = done, ( call(P) -> Truth = 1 ; Truth = 0 )
    ;   true
    ).

% Search

indomain(X) :- label([X]).
label(Xs) :- labeling([], Xs).

labeling(Options, Xs) :-
    must_be(list, Options), must_be(list, Xs),
    forall(member(Option, Options),
           ( nonvar(Option), memberchk(Option, [leftmost, ff, ffc, min, max, up, down, step, enum, bisect, min(_), max(_)]) -> true
           ; domain_error(labeling_option, Option) )),
    (   select(Option, Options, Others), compound(Option)
    ->  Option =.. [Direction, Cost], Value #= Cost, '$fd_best_first'(Direction, Value, Others, Xs)
    ;   member(X, Xs), '$fd_size'(X, Size), float(Size)
    ->  findall(Xs, '$fd_split'(Options, Xs), Found), sort(Found, Solutions), member(Xs, Solutions)
    ;   '$fd_label'(Xs, Options)
    ).

% Variables without bounds may get them from a disjunction, as in programs for ECLiPSe.
'$fd_split'(Options, Xs) :-
    (   member(X, Xs), '$fd_size'(X, Size), float(Size)
    ->  (   '$waiting'(X, _, Waiting), member(_-'$fd_either'(A, B), Waiting), A \== 1, B \== 1, \+ ground(A-B)
        ->  ( A = 1 ; A = 0, B = 1 ; A = 0, B = 0 ), '$fd_split'(Options, Xs)
        ;   instantiation_error(X)
        )
    ;   '$fd_label'(Xs, Options)
    ).

'$fd_best_first'(Direction, Value, Options, Xs) :-
    '$fd_optimum'(Direction, Value, Options, Xs, Best),
    ( Value = Best, labeling(Options, Xs) ; Value #\= Best, '$fd_best_first'(Direction, Value, Options, Xs) ).

'$fd_optimum'(Direction, Value, Options, Xs, Best) :-
    findall(Value, once(( labeling(Options, Xs), must_be(integer, Value) )), [Found]),
    (   findall(Better, ( ( Direction == min -> Value #< Found ; Value #> Found ), '$fd_optimum'(Direction, Value, Options, Xs, Better) ), [Best])
    ->  true
    ;   Best = Found
    ).

'$fd_label'(Xs, Options) :-
    exclude(integer, Xs, Open),
    (   Open = [First|_]
    ->  (   member(Choice, [ff, ffc, min, max]), memberchk(Choice, Options)
        ->  map_list_to_pairs('$fd_rank'(Choice), Open, Ranked), keysort(Ranked, [_-X|_])
        ;   X = First
        ),
        '$fd_bounds'(X, Low, High),
        ( memberchk(down, Options) -> Value = High ; Value = Low ),
        ( X = Value ; '$fd_except'(X, Value) ),
        '$fd_label'(Open, Options)
    ;   true
    ).

'$fd_rank'(min, X, Low) :- !, '$fd_bounds'(X, Low, _).
'$fd_rank'(max, X, Rank) :- !, '$fd_bounds'(X, _, High), Rank is -High.
'$fd_rank'(_, X, Size) :- '$fd_size'(X, Size).

transpose([], []).
transpose([Row|Rows], Columns) :- foldl('$column', Row, Columns, [Row|Rows], _).
'$column'(_, Column, Rows, Rests) :- maplist('$uncons', Rows, Column, Rests).
'$uncons'([First|Rest], First, Rest).
