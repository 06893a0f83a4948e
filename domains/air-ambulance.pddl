; Aircraft are ferried to bases of their own, and then fly missions from there.
; A mission is flown out to its pickup, on to its delivery, and home. The middle leg is the same from
; every base, so (round-trip ?m ?b) counts the other two.
(define (domain air-ambulance)
  (:requirements :strips :typing :negative-preconditions :disjunctive-preconditions
                 :universal-preconditions :fluents)
  (:types place aircraft mission - object)
  (:predicates
    (helicopter ?a - aircraft)     ; any other aircraft is a plane
    (aerodrome ?p - place)         ; any other base is a heliport
    (free-base ?p - place)
    (at ?a - aircraft ?p - place)
    (based ?a - aircraft)
    (helicopter-only ?m - mission)
    (flown ?m - mission))
  (:functions
    (distance ?from ?to - place)
    (round-trip ?m - mission ?p - place) ; times the mission's weight
    (ferry-distance)
    (total-cost))

  (:action ferry
    :parameters (?a - aircraft ?from ?to - place)
    :precondition (and (at ?a ?from) (not (based ?a)) (free-base ?to)
                       (or (helicopter ?a) (aerodrome ?to)))
    :effect (and (not (at ?a ?from)) (at ?a ?to) (based ?a) (not (free-base ?to))
                 (increase (ferry-distance) (distance ?from ?to))))

  (:action fly
    :parameters (?a - aircraft ?m - mission ?base - place)
    :precondition (and (based ?a) (at ?a ?base) (not (flown ?m))
                       (or (helicopter ?a) (not (helicopter-only ?m))))
    :effect (and (flown ?m) (increase (total-cost) (round-trip ?m ?base)))))
