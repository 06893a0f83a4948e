"""Small tasks with rules, as (domain, problem, plan), whose figures can be worked out by hand."""

import planner
from planner.viewer.plan_file_scene import plan_file_scene

# a -3- b -4- c. The van may not drive from b to c, so it hands the crate over to the lorry at b.
RELAY = (
    """(define (domain relay) (:requirements :typing :fluents :durative-actions :timed-initial-literals)
(:types spot truck box)
(:predicates (way ?t - truck ?x ?y - spot) (on ?t - truck ?x - spot) (lies ?p - box ?x - spot) (in ?p - box ?t - truck)
  (pump ?x - spot) (packed ?p - box) (fresh ?p - box))
(:functions (km ?x ?y - spot) (room ?t - truck) (bulk ?p - box) (gas ?t - truck) (tank ?t - truck))
(:durative-action go :parameters (?t - truck ?x ?y - spot) :duration (= ?duration (km ?x ?y))
  :condition (and (at start (on ?t ?x)) (at start (way ?t ?x ?y)) (at start (>= (gas ?t) (* 1.1 (km ?x ?y)))))
  :effect (and (at start (not (on ?t ?x))) (at end (on ?t ?y)) (at start (decrease (gas ?t) (* 1.1 (km ?x ?y))))))
(:durative-action load :parameters (?t - truck ?p - box ?x - spot) :duration (= ?duration 1)
  :condition (and (over all (on ?t ?x)) (at start (lies ?p ?x)) (at start (packed ?p))
    (at start (>= (room ?t) (bulk ?p))))
  :effect (and (at start (not (lies ?p ?x))) (at end (in ?p ?t)) (at start (decrease (room ?t) (bulk ?p)))))
(:durative-action unload :parameters (?t - truck ?p - box ?x - spot) :duration (= ?duration 1.505)
  :condition (and (over all (on ?t ?x)) (at start (in ?p ?t)) (at end (fresh ?p)))
  :effect (and (at start (not (in ?p ?t))) (at end (lies ?p ?x)) (at end (increase (room ?t) (bulk ?p)))))
(:durative-action fill :parameters (?t - truck ?x - spot) :duration (= ?duration 5)
  :condition (and (over all (on ?t ?x)) (at start (pump ?x)))
  :effect (at end (assign (gas ?t) (tank ?t)))))
""",
    """(define (problem relay) (:domain relay)
(:objects a b c - spot van lorry - truck crate sack - box)
(:init (way van a b) (way van b a) (way lorry b c) (way lorry c b) (pump b)
  (= (km a b) 3) (= (km b a) 3) (= (km b c) 4) (= (km c b) 4)
  (on van a) (= (room van) 7.5) (= (gas van) 5) (= (tank van) 6)
  (on lorry b) (= (room lorry) 20) (= (gas lorry) 0) (= (tank lorry) 9)
  (lies crate a) (= (bulk crate) 4) (packed crate) (fresh crate) (at 21.337 (not (fresh crate)))
  (lies sack a) (= (bulk sack) 2.5) (fresh sack) (at 1.234 (packed sack)))
(:goal (and (lies crate c) (lies sack b)))
(:metric minimize (total-time)))
""",
    """0: (load van crate a) [1]
2: (load van sack a) [1]
4: (go van a b) [3]
7: (fill lorry b) [5]
8: (unload van crate b) [1.505]
10: (load lorry crate b) [1]
11: (unload van sack b) [1.505]
13: (go lorry b c) [4]
18: (unload lorry crate c) [1.505]
""",
)

# Roads have no lengths. Seats, fuel and beds are counted upwards to strict limits, and each crew has a clock.
WARDS = (
    """(define (domain wards) (:requirements :typing :fluents)
(:types spot crew person ward)
(:predicates (way ?x ?y - spot) (on ?c - crew ?x - spot) (lies ?p - person ?x - spot) (in ?p - person ?c - crew)
  (site ?w - ward ?x - spot) (takes ?w - ward ?p - person) (safe ?p - person))
(:functions (riders ?c - crew) (seats ?c - crew) (burnt ?c - crew) (now ?c - crew) (ready ?p - person)
  (limit ?p - person) (used ?w - ward) (beds ?w - ward))
(:action go :parameters (?c - crew ?x ?y - spot)
  :precondition (and (on ?c ?x) (way ?x ?y) (<= (+ (burnt ?c) 2) 10))
  :effect (and (not (on ?c ?x)) (on ?c ?y) (increase (burnt ?c) 2) (increase (now ?c) 10)))
(:action get :parameters (?c - crew ?p - person ?x - spot)
  :precondition (and (on ?c ?x) (lies ?p ?x) (< (riders ?c) (seats ?c)) (>= (now ?c) (ready ?p)))
  :effect (and (not (lies ?p ?x)) (in ?p ?c) (increase (riders ?c) 1) (increase (now ?c) 2)))
(:action admit :parameters (?c - crew ?p - person ?w - ward ?x - spot)
  :precondition (and (on ?c ?x) (in ?p ?c) (site ?w ?x) (takes ?w ?p) (< (used ?w) (beds ?w))
    (<= (+ (now ?c) 3) (limit ?p)))
  :effect (and (not (in ?p ?c)) (safe ?p) (decrease (riders ?c) 1) (increase (used ?w) 1) (increase (now ?c) 3))))
""",
    """(define (problem wards) (:domain wards)
(:objects a b c - spot m1 - crew ann bob - person north south - ward)
(:init (way a b) (way b a) (way b c) (way c b) (site north c) (site south a)
  (on m1 a) (= (riders m1) 0) (= (seats m1) 3) (= (burnt m1) 1) (= (now m1) 0)
  (lies ann b) (= (ready ann) 0) (= (limit ann) 27) (takes north ann)
  (lies bob b) (= (ready bob) 11.5) (= (limit bob) 90) (takes north bob) (takes south bob)
  (= (used north) 1) (= (beds north) 3) (= (used south) 0) (= (beds south) 4))
(:goal (and (safe ann) (safe bob)))
(:metric minimize (now m1)))
""",
    """0: (go m1 a b)
1: (get m1 ann b)
2: (get m1 bob b)
3: (go m1 b c)
4: (admit m1 ann north c)
5: (admit m1 bob north c)
""",
)


def files_of(task, file):
    """Write a task's texts with the `file` fixture, and return their paths as arguments of `view`."""
    return {name: file(text, f"{name}.txt") for name, text in zip(("domain", "problem", "plan"), task, strict=True)}


def scene_of(task, file):
    return plan_file_scene(**files_of(task, file), arrivals=None)


def viewed(task, file, name, **options):
    """Write a replay or a picture of a task's plan, and return its path."""
    paths = files_of(task, file)
    planner.view(output=(output := paths["plan"].with_name(name)), **paths, **options)
    return output
