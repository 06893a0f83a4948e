; For flood-domain.pddl. The crew has to drain its way from the depot to the hospital's road.
(define (problem flood)
  (:domain flood)
  (:objects depot bridge market hospital - location c0 - crew)
  (:init
    (= (total-cost) 0)
    (at c0 depot)
    (open depot bridge) (open bridge depot)
    (flooded bridge market) (= (hours-to-drain bridge market) 3)
    (flooded market hospital) (= (hours-to-drain market hospital) 2))
  (:goal (open market hospital))
  (:metric minimize (total-cost)))
