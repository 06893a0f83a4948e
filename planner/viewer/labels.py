"""The short texts that pictures put beside vehicles, hospitals and patients."""

from collections.abc import Iterable

from planner.core.words import figure, shortened
from planner.viewer.scene import Call, Gauge, Request, Scene
from planner.viewer.snapshot import reading_at


def amount(value: float) -> str:
    """Format a number of the problem, without decimals if it is whole."""
    return figure(int(value) if value == int(value) else value)


def vehicle_lines(gauges: Iterable[Gauge], time: float) -> list[str]:
    """Return a line for each of a vehicle's seats, load, fuel and clock at a time."""
    return [f"{shortened(gauge.label, 14)} {_out_of(gauge, time)}" for gauge in gauges]


def bed_label(hospital: str, gauge: Gauge, time: float) -> str:
    """Return how many of a hospital's beds are left at a time."""
    return f"{shortened(hospital, 14)}: {_out_of(gauge, time)} {shortened(gauge.label, 24)} left"


def patient_label(scene: Scene, patient: Call, request: Request | None) -> str:
    """Return a patient's name, with a line each for their destination and their time limits."""
    lines = [shortened(patient.name, 10)]
    if request:
        if request.destination is not None:
            lines.append(f"to {shortened(scene.hospitals[request.destination].name, 12)}")
        limits = {"from": request.release, "pick by": request.pickup_by, "due": request.deadline}
        lines += [f"{word} {amount(limit)}" for word, limit in limits.items() if limit is not None]
    return "\n".join(lines)


def _out_of(gauge: Gauge, time: float) -> str:
    return amount(reading_at(gauge, time)) + ("" if gauge.full is None else f"/{amount(gauge.full)}")
