; The ambulance domain with fuel: driving uses it up, and a pump fills the tank. fuel.pddl is a problem for it.
(define (domain ambulance-fuel)
  (:requirements :strips :typing :fluents)
  (:types location thing - object
          ambulance patient hospital - thing)
  (:predicates
    (road ?from ?to - location)
    (pump ?l - location)
    (at ?x - thing ?l - location)
    (available ?a - ambulance)
    (waiting ?p - patient)
    (in ?p - patient ?a - ambulance)
    (in-hospital ?p - patient))
  (:functions
    (distance ?from ?to - location)
    (location-x ?l - location)
    (location-y ?l - location)
    (location-demand ?l - location)
    (priority ?p - patient) ; 1 to 3, and 3 is the most severe
    (fuel ?a - ambulance)
    (total-cost))

  (:action move
    :parameters (?a - ambulance ?from ?to - location)
    :precondition (and (at ?a ?from) (road ?from ?to) (>= (fuel ?a) (distance ?from ?to)))
    :effect (and (not (at ?a ?from)) (at ?a ?to)
                 (decrease (fuel ?a) (distance ?from ?to))
                 (increase (total-cost) (distance ?from ?to))))

  (:action refuel
    :parameters (?a - ambulance ?l - location)
    :precondition (and (at ?a ?l) (pump ?l))
    :effect (assign (fuel ?a) 12))

  (:action pick
    :parameters (?p - patient ?a - ambulance ?l - location)
    :precondition (and (waiting ?p) (available ?a) (at ?p ?l) (at ?a ?l))
    :effect (and (not (waiting ?p)) (not (available ?a)) (not (at ?p ?l)) (in ?p ?a)))

  (:action drop
    :parameters (?p - patient ?a - ambulance ?h - hospital ?l - location)
    :precondition (and (in ?p ?a) (at ?a ?l) (at ?h ?l))
    :effect (and (not (in ?p ?a)) (in-hospital ?p) (available ?a))))
