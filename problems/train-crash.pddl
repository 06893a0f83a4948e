; A made-up train crash with twelve casualties, for domains/mass-casualty.pddl:
;   ambuplan plan domains/mass-casualty.pddl problems/train-crash.pddl
; Distances are in kilometres, and times in minutes from the alarm.
(define (problem train-crash)
  (:domain mass-casualty)
  (:objects
    crash-site school-hall bridge market-square ring-road north-gate
    ambulance-station bus-depot university-hill riverside old-town - place
    intensive-care ambulance-1 ambulance-2 bus - vehicle
    university-hospital riverside-hospital old-town-clinic - hospital
    trauma burns general - specialty
    ada ben cara dev elif finn gita hugo ines jon kim leo - casualty)

  (:init
    (= (km-driven) 0)

    ; Two vehicles may take red casualties. The bus is slow, and takes only those who can walk.
    (at intensive-care ambulance-station) (= (seats intensive-care) 1) (= (care-level intensive-care) 3)
    (at ambulance-1 ambulance-station) (= (seats ambulance-1) 2) (= (care-level ambulance-1) 3)
    (at ambulance-2 north-gate) (= (seats ambulance-2) 3) (= (care-level ambulance-2) 2)
    (at bus bus-depot) (= (seats bus) 8) (= (care-level bus) 1)
    (= (speed intensive-care) 1.25) (= (speed ambulance-1) 1) (= (speed ambulance-2) 1) (= (speed bus) 0.5)

    ; The clinic is nearest, but it gives general care only, and has too few beds for all who need that.
    (located university-hospital university-hill) (= (beds university-hospital) 4)
    (offers university-hospital trauma) (offers university-hospital burns) (offers university-hospital general)
    (located riverside-hospital riverside) (= (beds riverside-hospital) 5)
    (offers riverside-hospital trauma) (offers riverside-hospital general)
    (located old-town-clinic old-town) (= (beds old-town-clinic) 4)
    (offers old-town-clinic general)

    ; Red casualties. (at 35 (not (stable ada))) says that Ada must be admitted before minute 35.
    (waiting ada crash-site) (= (priority ada) 3) (needs ada trauma)
      (stable ada) (at 35 (not (stable ada)))
    (waiting ben crash-site) (= (priority ben) 3) (needs ben burns)
      (stable ben) (at 40 (not (stable ben)))
    (waiting cara bridge) (= (priority cara) 3) (needs cara trauma)
      (stable cara) (at 75 (not (stable cara)))

    ; Yellow casualties.
    (waiting dev crash-site) (= (priority dev) 2) (needs dev trauma)
      (stable dev) (at 90 (not (stable dev)))
    (waiting elif crash-site) (= (priority elif) 2) (needs elif burns)
      (stable elif) (at 90 (not (stable elif)))
    (waiting finn bridge) (= (priority finn) 2) (needs finn general)
      (stable finn) (at 60 (not (stable finn)))
    (waiting gita crash-site) (= (priority gita) 2) (needs gita general)
      (stable gita) (at 60 (not (stable gita)))

    ; Green casualties have walked away from the wreck, and have no deadline.
    (waiting hugo school-hall) (= (priority hugo) 1) (needs hugo general) (stable hugo)
    (waiting ines school-hall) (= (priority ines) 1) (needs ines general) (stable ines)
    (waiting jon school-hall) (= (priority jon) 1) (needs jon general) (stable jon)
    (waiting kim school-hall) (= (priority kim) 1) (needs kim general) (stable kim)
    (waiting leo market-square) (= (priority leo) 1) (needs leo general) (stable leo)

    ; The map.
    (= (x crash-site) 2) (= (y crash-site) 3)
    (= (x school-hall) 3) (= (y school-hall) 5)
    (= (x bridge) 5) (= (y bridge) 3)
    (= (x market-square) 8) (= (y market-square) 4)
    (= (x ring-road) 7) (= (y ring-road) 8)
    (= (x north-gate) 4) (= (y north-gate) 9)
    (= (x ambulance-station) 6) (= (y ambulance-station) 0)
    (= (x bus-depot) 10) (= (y bus-depot) 1)
    (= (x university-hill) 12) (= (y university-hill) 9)
    (= (x riverside) 12) (= (y riverside) 4)
    (= (x old-town) 1) (= (y old-town) 10)

    (road crash-site school-hall) (= (km crash-site school-hall) 2.5)
    (road school-hall crash-site) (= (km school-hall crash-site) 2.5)
    (road crash-site bridge) (= (km crash-site bridge) 3.5)
    (road bridge crash-site) (= (km bridge crash-site) 3.5)
    (road school-hall north-gate) (= (km school-hall north-gate) 4.5)
    (road north-gate school-hall) (= (km north-gate school-hall) 4.5)
    (road school-hall ring-road) (= (km school-hall ring-road) 6)
    (road ring-road school-hall) (= (km ring-road school-hall) 6)
    (road bridge market-square) (= (km bridge market-square) 3.5)
    (road market-square bridge) (= (km market-square bridge) 3.5)
    (road bridge ambulance-station) (= (km bridge ambulance-station) 3.5)
    (road ambulance-station bridge) (= (km ambulance-station bridge) 3.5)
    (road ambulance-station bus-depot) (= (km ambulance-station bus-depot) 4.5)
    (road bus-depot ambulance-station) (= (km bus-depot ambulance-station) 4.5)
    (road bus-depot market-square) (= (km bus-depot market-square) 4)
    (road market-square bus-depot) (= (km market-square bus-depot) 4)
    (road bus-depot riverside) (= (km bus-depot riverside) 4)
    (road riverside bus-depot) (= (km riverside bus-depot) 4)
    (road market-square riverside) (= (km market-square riverside) 4.5)
    (road riverside market-square) (= (km riverside market-square) 4.5)
    (road market-square ring-road) (= (km market-square ring-road) 4.5)
    (road ring-road market-square) (= (km ring-road market-square) 4.5)
    (road ring-road north-gate) (= (km ring-road north-gate) 3.5)
    (road north-gate ring-road) (= (km north-gate ring-road) 3.5)
    (road ring-road university-hill) (= (km ring-road university-hill) 6)
    (road university-hill ring-road) (= (km university-hill ring-road) 6)
    (road riverside university-hill) (= (km riverside university-hill) 6)
    (road university-hill riverside) (= (km university-hill riverside) 6)
    (road north-gate old-town) (= (km north-gate old-town) 3.5)
    (road old-town north-gate) (= (km old-town north-gate) 3.5))

  (:goal (forall (?c - casualty) (admitted ?c)))

  ; Clear the scene soon. Ten kilometres of driving count as much as one minute.
  (:metric minimize (+ (total-time) (* 0.1 (km-driven)))))
