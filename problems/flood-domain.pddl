; Crews reopen flooded roads, so that ambulances can use them again. Nobody is carried, so `plan` hands this domain
; to an engine. flood.pddl is a problem for it.
(define (domain flood)
  (:requirements :strips :typing :action-costs)
  (:types location crew)
  (:predicates
    (at ?c - crew ?l - location)
    (open ?from ?to - location)
    (flooded ?from ?to - location))
  (:functions
    (hours-to-drain ?from ?to - location)
    (total-cost))

  (:action drive
    :parameters (?c - crew ?from ?to - location)
    :precondition (and (at ?c ?from) (open ?from ?to))
    :effect (and (not (at ?c ?from)) (at ?c ?to) (increase (total-cost) 1)))

  (:action drain
    :parameters (?c - crew ?from ?to - location)
    :precondition (and (at ?c ?from) (flooded ?from ?to))
    :effect (and (not (flooded ?from ?to)) (open ?from ?to) (open ?to ?from)
                 (increase (total-cost) (hours-to-drain ?from ?to)))))
