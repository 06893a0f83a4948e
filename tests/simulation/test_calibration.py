"""Calibration, on logs from a simulator that shares nothing with ambuplan's, and on two real ones."""

import csv
import re
import tomllib
from collections import Counter
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

import planner
from tests.helpers import shared
from tests.maps import SMALL_TOWN
from tests.simulation.other_services import SERVICES, Change, Shift, truth, write_log
from tests.simulation.runs import rows_of, runner_of

TOWN, TARGETS = replace(SERVICES["town"], sent_on_way_home=True), {1: 8, 2: 15}
STAMPS = ("received", "dispatched", "en_route", "on_scene", "left_scene", "at_hospital", "clear")


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    """Ten weeks of the town, which start on Monday 6 January 2025."""
    write_log(TOWN, 70, folder := tmp_path_factory.mktemp("town"))
    return folder


def calibrated(folder, output, log=None, **options):
    places = {key: folder / f"{key}.csv" for key in ("stations", "hospitals")}
    return planner.calibrate(
        log or folder / "log.csv", output, **(places | {"targets": TARGETS, "check": False} | options)
    )


def values_of(result):
    return tomllib.loads(Path(result.scenario).read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def clean(town):
    return calibrated(town, town / "model", check=True)


@pytest.fixture
def rewritten(town, tmp_path):
    """Saves the town's log with each row changed, or dropped if the change gives None."""

    def write(change):
        rows = [own for number, row in enumerate(rows_of(town / "log.csv")) if (own := change(row, number))]
        with (tmp_path / "log.csv").open("w", newline="", encoding="utf-8") as stream:
            writer = csv.DictWriter(stream, rows[0])
            writer.writeheader()
            writer.writerows(rows)
        return tmp_path / "log.csv"

    return write


def without(*columns):
    return lambda row, _: {key: cell for key, cell in row.items() if key not in columns}


def later(stamp, **delay):
    return stamp and str(datetime.fromisoformat(stamp) + timedelta(**delay))


def test_the_true_settings_are_found(clean):
    values = values_of(clean)
    urgent, other = values["priority"]
    assert (values["calls_per_day"], values["transport_share"]) == pytest.approx((70, 0.7), rel=0.04)
    assert (urgent["name"], urgent["share"]) == ("1", pytest.approx(0.3, abs=0.02))
    assert urgent["siren_factor"] / other["siren_factor"] == pytest.approx(1.3, rel=0.06)
    assert [own["handover_min"]["mean"] for own in values["hospital"]] == pytest.approx([20, 30], rel=0.06)
    week = np.resize(values["weekly_profile"], (7, 24))
    assert week[5:].mean() / week[:5].mean() == pytest.approx(0.75, abs=0.06)
    assert (clean.model["unit_hours"], clean.model["roster_from"]) == (TOWN.hours_per_week, "units")


def test_queueing_is_not_taken_for_call_handling(tmp_path):
    write_log(SERVICES["strained"], 21, tmp_path)
    result = calibrated(tmp_path, tmp_path / "model", targets={1: 8, 2: 15, 3: 30})
    calls = runner_of(result.scenario).study.calls(0)
    handling = [(calls.ready_min - calls.time_min)[calls.rank == rank].mean() for rank in range(3)]
    recorded = [own["recorded_mean_min"] for own in result.check["parts"] if own["part"] == "Wait for dispatch"]
    assert recorded[2] > 6.5
    assert handling == pytest.approx([1, 2, 5], rel=0.2)


def test_what_ifs_have_the_true_effects(clean, town):
    changes = {
        "": Change(),
        "demand_factor = 1.2": Change(demand_factor=1.2),
        "extra_handover_min = 20": Change(extra_handover_min=20),
        "close_stations = ['S2']": Change(closed_station=2),
        "[[extra_shift]]\nstation = 'S1'\nstart = 10\nend = 22": Change(extra_shift=Shift((1,), 10, 12)),
    }
    paths = [town / f"change-{number}.toml" for number in range(len(changes))]
    for path, keys in zip(paths, changes, strict=True):
        path.write_text(f"extends = 'model/scenario.toml'\n{keys}\n")
    runs = planner.compare(paths[0], paths[1:], replications=4, jobs=1).scenarios.values()
    found = np.array([(own["mean_response_min"], own["late_fraction"]) for own in runs])
    true = np.array([truth(TOWN, 700, change)[:2] for change in changes.values()])
    assert found[0] == pytest.approx(true[0], rel=0.06)
    assert found[1:] - found[0] == pytest.approx(true[1:] - true[0], rel=0.25)


def test_the_check_is_on_later_calls_that_the_model_has_not_seen(clean, town, rewritten, tmp_path):
    def slower(row, _):
        return row | {key: later(row[key], minutes=3) for key in STAMPS[3:] if row["received"] >= "2025-03"}

    assert clean.check["fitted_on"]["last"] < clean.check["period"]["first"]
    assert not any("response" in own or "Drive" in own for own in clean.check["findings"])
    result = calibrated(town, tmp_path / "model", rewritten(slower), check=True, check_from="2025-03-01")
    rows = [row for row in rows_of(tmp_path / "log.csv") if row["received"] >= "2025-03"]
    waits = [datetime.fromisoformat(row["on_scene"]) - datetime.fromisoformat(row["received"]) for row in rows]
    check = result.check
    assert (check["calls"], check["recorded_mean_min"]) == (
        len(rows),
        pytest.approx(np.mean(waits).seconds / 60, abs=0.02),
    )
    assert check["recorded_mean_min"] - check["simulated_mean_min"] == pytest.approx(3, abs=0.6)
    assert any(re.match("'Drive to the call' is .* min too short for priority 1", own) for own in check["findings"])


def test_the_file_is_the_model_that_was_checked(clean, town):
    run = planner.simulate(clean.scenario, policies="static", replications=4, jobs=1)
    assert run.recorded is None
    assert run.policies["static"]["mean_response_min"] == pytest.approx(clean.own_calls["simulated_mean_min"], rel=0.02)
    replay = planner.simulate(clean.scenario, calls=town / "log.csv", policies="static", replications=2, jobs=1)
    assert replay.policies["static"]["calls"] == 2 * clean.log["calls"]
    assert replay.recorded["recorded_mean_min"] == pytest.approx(clean.own_calls["recorded_mean_min"])
    assert abs(replay.recorded["mean_error"]) < 0.04


def test_every_value_says_what_it_rests_on(clean, town):
    lines = (town / "model" / "scenario.toml").read_text().splitlines()
    bare = {line.split()[0] for line in lines if re.match(r"\w+ = ", line) and "  # " not in line}
    assert bare <= {"name", "level", "id", "hospitals"}


def test_missing_days_are_not_quiet_days(clean, town, rewritten, tmp_path):
    log = rewritten(lambda row, _: None if "2025-01-20" <= row["received"] < "2025-02-06" else row)
    result = calibrated(town, tmp_path / "model", log)
    assert result.log["missing_days"] == pytest.approx(17, abs=0.2)
    assert result.model["calls_per_day"] == pytest.approx(clean.model["calls_per_day"], rel=0.02)
    assert result.model["unit_hours"] == TOWN.hours_per_week


def test_faulty_stamps_are_counted_and_do_no_harm(clean, town, rewritten, tmp_path):
    def spoilt(row, number):
        faults = {
            0: {"en_route": later(row["clear"], minutes=5)},
            1: {"clear": later(row["clear"], hours=11)},
            2: {"on_scene": "", "dispatched": ""},
            3: {"latitude": "0", "longitude": "0"} if number < 1000 else {},
        }
        return row | faults.get(number % 50, {})

    result = calibrated(town, tmp_path / "model", rewritten(spoilt))
    each = len(range(0, clean.log["calls"] - 1, 50))
    assert result.log["unused_stamps"] == pytest.approx({"out of order": each, "absurdly late": each}, abs=1)
    assert list(result.log["left_out"].values()) == [20]
    assert result.own_calls["simulated_mean_min"] == pytest.approx(clean.own_calls["simulated_mean_min"], rel=0.03)


def test_stamps_that_were_brought_in_later_are_used(clean, town, rewritten, tmp_path):
    log = rewritten(lambda row, number: row | dict.fromkeys(("dispatched", "en_route", "clear") * (number < 1500), ""))
    values = values_of(calibrated(town, tmp_path / "model", log))
    assert values["transport_share"] == pytest.approx(0.7, abs=0.02)
    assert values["turnout_min"]["mean"] == pytest.approx(1.1, rel=0.05)


def test_leaving_the_scene_is_no_transport_if_every_crew_notes_it(clean, town, rewritten, tmp_path):
    log = rewritten(lambda row, _: row | {"left_scene": row["left_scene"] or later(row["on_scene"], minutes=2)})
    values = values_of(calibrated(town, tmp_path / "model", log))
    assert values["transport_share"] == values_of(clean)["transport_share"]


def test_exports_that_overlap_give_the_same_model(clean, town, tmp_path):
    lines = (town / "log.csv").read_text().splitlines()
    (tmp_path / "log.csv").write_text("\n".join(lines + lines[-2000:]))
    result = calibrated(town, tmp_path / "model", tmp_path / "log.csv")
    assert (result.model, list(result.log["unused_stamps"].values())) == (clean.model, [2000])


def test_calls_without_a_priority_are_in_no_prioritys_figures(town, rewritten, tmp_path):
    log = rewritten(lambda row, number: row | {"priority": row["priority"] * bool(number % 10)})
    result = calibrated(town, tmp_path / "model", log)
    counts = Counter(row["priority"] for row in rows_of(log))
    assert any(own.startswith(f"{counts.pop('', 0)} calls without") for own in result.assumptions[:1])
    assert {name: own["calls"] for name, own in result.check["by_priority"].items()} == counts


def test_studies_repeat_the_caveats_and_do_not_replace_the_model(town, rewritten, tmp_path):
    result = calibrated(town, tmp_path / "model", rewritten(without("unit", "station")), stations=None)
    run = planner.simulate(result.scenario, policies="static", days=1, replications=1)
    assert any("not real ones" in own for own in run.warnings)
    with pytest.raises(planner.InputError, match="holds a model or a roster"):
        planner.simulate(SMALL_TOWN / "scenario.toml", days=1, output=tmp_path / "model")


def test_the_hour_that_clocks_skip_is_no_part_of_a_job(town, rewritten, tmp_path):
    jump = "2025-03-09 02:00:00"
    log = rewritten(lambda row, _: row | {key: later(row[key], hours=1) for key in STAMPS if row[key] >= jump})
    running = [row for row in rows_of(town / "log.csv") if row["received"] < jump <= row["clear"]]
    assert running
    unused = calibrated(town, tmp_path / "model", log).log["unused_stamps"]
    assert unused == {"after a jump of the clocks": len(running)}


@pytest.mark.parametrize(
    ("dropped", "given", "said"),
    [
        (("unit",), {}, "estimated from how jobs overlap"),
        (("dispatched", "en_route"), {}, "handling and turnout are assumed"),
        (("left_scene", "at_hospital", "hospital"), {"hospitals": None}, "counts as time on scene"),
        ((), {"stations": None, "hospitals": None}, "placed on their calls"),
        (("unit", "station"), {"stations": None}, "posts are placed on the demand"),
    ],
)
def test_a_poorer_log_gives_a_model_that_says_what_it_assumes(town, rewritten, tmp_path, dropped, given, said):
    result = calibrated(town, tmp_path / "model", rewritten(without(*dropped)), **given)
    assert any(said in own for own in result.assumptions) and said in (tmp_path / "model" / "report.html").read_text()
    run = planner.simulate(result.scenario, policies="static", replications=2, jobs=1).policies["static"]
    assert run["mean_response_min"] == pytest.approx(result.own_calls["recorded_mean_min"], rel=0.06)


def test_stations_are_found_from_the_drives(town, tmp_path):
    calibrated(town, tmp_path, stations=None)
    true, found = (
        {
            row["id"]: (111 * float(row["latitude"]), 79 * float(row["longitude"]))
            for row in rows_of(own / "stations.csv")
        }
        for own in (town, tmp_path)
    )
    assert max(np.linalg.norm(np.subtract(found[name], km)) for name, km in true.items()) < 0.5


def test_a_given_roster_is_kept(town, tmp_path, file):
    roster = file("station,start,end,days,vehicles\nS1,07:00,07:00,,4\nS3,09:30,17:30,Sat,2\n", "given.csv")
    result = calibrated(town, tmp_path / "model", roster=roster)
    assert (result.model["unit_hours"], result.model["roster_from"]) == (4 * 168 + 16, "given")


def test_a_log_on_a_plane_gives_the_model_that_degrees_give(clean, town, rewritten, tmp_path):
    def in_km(row, _=0):
        km = {"x": (float(row["longitude"]) - 5) * 78.7, "y": (float(row["latitude"]) - 45) * 111.2}
        return without("latitude", "longitude")(row, 0) | km

    for name in ("stations", "hospitals"):
        rows = ["{id},{x},{y}".format(**in_km(row)) for row in rows_of(town / f"{name}.csv")]
        (tmp_path / f"{name}.csv").write_text("\n".join(["id,x,y", *rows]))
    result = calibrated(tmp_path, tmp_path / "model", rewritten(in_km), crs="km")
    assert values_of(result)["straight_line_kmh"] == pytest.approx(values_of(clean)["straight_line_kmh"], rel=0.02)
    replay = planner.simulate(result.scenario, calls=tmp_path / "log.csv", policies="static", replications=1)
    assert abs(replay.recorded["mean_error"]) < 0.04 and "x_km" in replay.recorded["by_area"][0]


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (without("on_scene"), {}, "no column has the time of arriving on scene"),
        (without("clear"), {}, "no column has the time at which a unit is clear"),
        (lambda row, number: number < 90 and row, {}, "only 90 of 90 calls have a usable time on scene"),
        (without(), {"targets": {7: 8}}, "--target 7: no call has that priority"),
        (without(), {"targets": {1: 0}}, "give minutes above 0"),
        (without(), {"check": True, "check_from": "2026-01-01"}, "the log runs from 2025-01-06 to 2025-03-16"),
        (without(), {"stations": None, "roster": "roster.csv"}, "pass --stations too"),
    ],
)
def test_too_little_is_refused_and_nothing_is_written(town, rewritten, tmp_path, change, options, message):
    with pytest.raises(planner.InputError, match=message):
        calibrated(town, tmp_path / "model", rewritten(change), **options)
    assert not (tmp_path / "model").exists()


def test_neither_inputs_nor_edits_are_overwritten(town, tmp_path):
    with pytest.raises(planner.InputError, match=r"stations\.csv"):
        calibrated(town, town)
    calibrated(town, tmp_path)
    (tmp_path / "scenario.toml").write_text("mine")
    with pytest.raises(planner.InputError, match=r"scenario\.toml"):
        calibrated(town, tmp_path)
    assert (tmp_path / "scenario.toml").read_text() == "mine"


def test_names_stay_text_in_the_scenario_and_the_report(town, rewritten, tmp_path, show):
    names = {"1": '</script><img src=x> "Red" \\', "2": "=Grün # 2"}
    log = rewritten(lambda row, _: row | {"priority": names[row["priority"]]})
    result = calibrated(town, tmp_path / "model", log, targets={names["2"]: 15, names["1"]: 8}, check=True)
    run = planner.simulate(result.scenario, calls=log, policies="static", replications=1, output=tmp_path / "run")
    assert list(run.policies["static"]["by_priority"]) == list(names.values())
    for folder, width in (("model", 390), ("model", 1300), ("run", 1300)):
        page = show(tmp_path / folder / "report.html", viewport={"width": width, "height": 800})
        assert names["1"] in page.inner_text("body") and not page.locator("img").count()
        assert "Drive to the call" in page.inner_text("body")
        assert page.evaluate("document.documentElement.scrollWidth") == width


def test_a_generated_town_is_calibrated_to_the_service_that_made_its_log(ambuplan):
    ambuplan("generate", "town", "--junctions", 60, "--stations", 4, "--ambulances", 4, "--log-days", 98, "-o", "t")
    files = [word for key in ("stations", "hospitals") for word in (f"--{key}", f"t/{key}.csv")]
    targets = "--target", "3=8", "--target", "2=12", "--target", 20
    assert not ambuplan("calibrate", "t/log.csv", *files, "--roads", "t/roads.osm", *targets, "-o", "model").status
    true, found = (
        ambuplan("compare", "t/true-service.toml", "model/scenario.toml", "--days", 140, "--json")
        .json["scenarios"]
        .values()
    )
    assert found["inputs"]["unit_hours"] == true["inputs"]["unit_hours"]
    assert found["mean_response_min"] == pytest.approx(true["mean_response_min"], rel=0.05)


def test_virginia_beach_is_foretold(tmp_path):
    folder = shared("virginia-beach")
    check = planner.calibrate(folder / "ems-log.csv", tmp_path, stations=folder / "stations.csv", targets={1: 9}).check
    for own in map(check["by_priority"].get, "12"):
        assert abs(own["mean_error"]) <= 0.04 and abs(own["largest_gap"]) <= 0.05
    assert check["area_error_min"] <= 0.45 < check["repetition"]["city_wide_error_min"]


def test_san_francisco_has_its_published_means_and_replays_without_options(tmp_path):
    log = shared("san-francisco/dispatch-export.csv")
    options = {"where": "Unit Type=MEDIC,PRIVATE", "columns": {"priority": "Final Priority"}}
    result = planner.calibrate(log, tmp_path, targets={3: 10, 2: 20}, check=False, **options)
    replay = planner.simulate(result.scenario, calls=log, policies="static", replications=1)
    for check in (result.own_calls, replay.recorded):
        found = {name: (own["calls"], round(own["recorded_mean_min"], 2)) for name, own in check["by_priority"].items()}
        assert found == {"3": (1990, 8.95), "2": (1779, 13.58)}
