% Association lists: t is empty, and t(Key, Value, Height, Left, Right) is an AVL tree.

empty_assoc(t).

get_assoc(Key, t(Here, Stored, _, Left, Right), Value) :-
    (   Key == Here -> Value = Stored
    ;   Key @< Here -> get_assoc(Key, Left, Value)
    ;   get_assoc(Key, Right, Value)
    ).

put_assoc(Key, Old, Value, New) :- must_be(nonvar, Old), '$insert'(Old, Key, Value, New).

'$insert'(t, Key, Value, t(Key, Value, 1, t, t)).
'$insert'(t(Here, Stored, Height, Left, Right), Key, Value, New) :-
    (   Key == Here -> New = t(Key, Value, Height, Left, Right)
    ;   Key @< Here -> '$insert'(Left, Key, Value, Grown), '$balance'(Here, Stored, Grown, Right, New)
    ;   '$insert'(Right, Key, Value, Grown), '$balance'(Here, Stored, Left, Grown, New)
    ).

'$balance'(Key, Value, Left, Right, Tree) :-
    '$lean'(t(Key, Value, _, Left, Right), Lean),
    (   Lean > 1
    ->  ( '$lean'(Left, Inner), Inner < 0 -> '$rotate_left'(Left, Turned) ; Turned = Left ),
        '$rotate_right'(t(Key, Value, _, Turned, Right), Tree)
    ;   Lean < -1
    ->  ( '$lean'(Right, Inner), Inner > 0 -> '$rotate_right'(Right, Turned) ; Turned = Right ),
        '$rotate_left'(t(Key, Value, _, Left, Turned), Tree)
    ;   '$node'(Key, Value, Left, Right, Tree)
    ).

'$rotate_left'(t(K1, V1, _, A, t(K2, V2, _, B, C)), Tree) :- '$node'(K1, V1, A, B, Left), '$node'(K2, V2, Left, C, Tree).
'$rotate_right'(t(K2, V2, _, t(K1, V1, _, A, B), C), Tree) :- '$node'(K2, V2, B, C, Right), '$node'(K1, V1, A, Right, Tree).

'$node'(Key, Value, Left, Right, t(Key, Value, Height, Left, Right)) :-
    '$height'(Left, This), '$height'(Right, That), Height is max(This, That) + 1.

'$lean'(t(_, _, _, Left, Right), Lean) :- '$height'(Left, This), '$height'(Right, That), Lean is This - That.

'$height'(t, 0).
'$height'(t(_, _, Height, _, _), Height).

list_to_assoc(Pairs, Assoc) :- foldl('$insert_pair', Pairs, t, Assoc).
'$insert_pair'(Key-Value, Old, New) :- '$insert'(Old, Key, Value, New).

assoc_to_list(Assoc, Pairs) :- '$in_key_order'(Assoc, Pairs, []).
assoc_to_keys(Assoc, Keys) :- assoc_to_list(Assoc, Pairs), pairs_keys(Pairs, Keys).
assoc_to_values(Assoc, Values) :- assoc_to_list(Assoc, Pairs), pairs_values(Pairs, Values).
gen_assoc(Key, Assoc, Value) :- assoc_to_list(Assoc, Pairs), member(Key-Value, Pairs).

'$in_key_order'(t, Rest, Rest).
'$in_key_order'(t(Key, Value, _, Left, Right), Pairs, Rest) :-
    '$in_key_order'(Left, Pairs, [Key-Value|Later]),
    '$in_key_order'(Right, Later, Rest).
