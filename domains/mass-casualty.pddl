; After a major incident, a mixed fleet takes casualties to hospitals. problems/train-crash.pddl is a problem for it.
;
;   seats        A vehicle carries several casualties at a time.
;   triage       A vehicle takes only casualties whose priority its crew can care for.
;   specialties  A hospital admits only casualties whose specialty it offers.
;   beds         Each admission uses up a bed.
;   deadlines    A casualty must be admitted while still stable. The problem says when that ends.
(define (domain mass-casualty)
  (:requirements :typing :fluents :durative-actions :timed-initial-literals :universal-preconditions)
  (:types place vehicle casualty hospital specialty)
  (:predicates
    (road ?from ?to - place) ; a two-way road is stated in both directions
    (at ?v - vehicle ?p - place)
    (located ?h - hospital ?p - place)
    (waiting ?c - casualty ?p - place)
    (aboard ?c - casualty ?v - vehicle)
    (admitted ?c - casualty)
    (needs ?c - casualty ?s - specialty)
    (offers ?h - hospital ?s - specialty)
    (stable ?c - casualty))
  (:functions
    (km ?from ?to - place)
    (x ?p - place)            ; the coordinates serve only to draw the map
    (y ?p - place)
    (priority ?c - casualty)  ; the triage category: 3 is red, 2 is yellow and 1 is green
    (care-level ?v - vehicle) ; the highest priority that it may take
    (speed ?v - vehicle)      ; kilometres a minute
    (seats ?v - vehicle)      ; the seats or stretchers that are free
    (beds ?h - hospital)      ; the beds that are free
    (km-driven))

  (:durative-action drive
    :parameters (?v - vehicle ?from ?to - place)
    :duration (= ?duration (/ (km ?from ?to) (speed ?v)))
    :condition (and (at start (at ?v ?from))
                    (at start (road ?from ?to)))
    :effect (and (at start (not (at ?v ?from)))
                 (at end (at ?v ?to))
                 (at end (increase (km-driven) (km ?from ?to)))))

  ; Loading takes two minutes for each level of priority.
  (:durative-action load
    :parameters (?c - casualty ?v - vehicle ?p - place)
    :duration (= ?duration (* 2 (priority ?c)))
    :condition (and (over all (at ?v ?p))
                    (at start (waiting ?c ?p))
                    (at start (>= (seats ?v) 1))
                    (at start (>= (care-level ?v) (priority ?c))))
    :effect (and (at start (not (waiting ?c ?p)))
                 (at start (decrease (seats ?v) 1))
                 (at end (aboard ?c ?v))))

  (:durative-action admit
    :parameters (?c - casualty ?v - vehicle ?h - hospital ?p - place ?s - specialty)
    :duration (= ?duration 3)
    :condition (and (over all (at ?v ?p))
                    (at start (aboard ?c ?v))
                    (at start (located ?h ?p))
                    (at start (needs ?c ?s))
                    (at start (offers ?h ?s))
                    (at start (>= (beds ?h) 1))
                    (at end (stable ?c)))
    :effect (and (at start (not (aboard ?c ?v)))
                 (at start (decrease (beds ?h) 1))
                 (at end (increase (seats ?v) 1))
                 (at end (admitted ?c)))))
