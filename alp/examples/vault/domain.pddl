; A row of rooms. Each door opens to one key, and trying a key shows whether it fits.
(define (domain vault)
  (:requirements :typing :contingent)
  (:types room key)
  (:predicates (at ?r - room) (door ?from ?to - room) (fits ?k - key ?r - room))
  (:action try
    :parameters (?k - key ?from ?to - room)
    :precondition (and (at ?from) (door ?from ?to))
    :observe (fits ?k ?to))
  (:action enter
    :parameters (?k - key ?from ?to - room)
    :precondition (and (at ?from) (door ?from ?to) (fits ?k ?to))
    :effect (and (not (at ?from)) (at ?to))))
