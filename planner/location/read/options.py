"""The arguments of `locate` that describe the problem: what to read, which sites to keep, how many vehicles."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from planner.core.arrays import Ints
from planner.errors import InputError, listing
from planner.files.text import FilePath
from planner.location.options import ModelOptions
from planner.location.read.fleet import site_number, unknown_site_message


@dataclass(frozen=True)
class TrackOptions:
    """How stops are found in GPS tracks, and which of them count as calls."""

    days: float = 30
    """Only so many days before the last fix are used."""
    dwell: float = 5
    """The shortest stop, in minutes."""
    stop_radius: float = 60
    """How far the fixes of a standing vehicle may stray, in metres."""
    exclude: tuple[FilePath, ...] = ()
    """Tables of places, such as garages and hospitals, whose stops are no calls."""
    auto_exclude: bool = True
    """Whether to find garages and hospitals from the tracks themselves."""

    def __post_init__(self) -> None:
        if not all(0 < value < 1e9 for value in (self.days, self.dwell, self.stop_radius)):
            raise InputError("--days, --dwell and --stop-radius must each be more than 0")


@dataclass(frozen=True, kw_only=True)
class InputOptions:
    """The input files of `locate` and the speeds that turn positions into costs, named as its arguments are."""

    demand: FilePath | None = None
    sites: FilePath | None = None
    roads: FilePath | None = None
    matrix: FilePath | None = None
    orlib: FilePath | None = None
    problem: FilePath | None = None
    tracks: tuple[FilePath, ...] = ()
    fleet: FilePath | None = None
    speed: float | None = None
    speed_factor: float | None = None
    off_road_speed: float | None = None
    sites_in_rows: bool = False
    track_options: TrackOptions = TrackOptions()

    def __post_init__(self) -> None:
        kinds = {"--matrix": self.matrix, "--orlib": self.orlib, "--problem": self.problem}
        kinds["--tracks"] = self.tracks[0] if self.tracks else None
        demand = None if self.matrix else self.demand  # beside a matrix, it only adds weights and positions
        given = [flag for flag, value in (kinds | {"--demand": demand}).items() if value is not None]
        if len(given) != 1:
            hint = f"not {' and '.join(given)}" if given else f"--demand, {listing(kinds)}"
            raise InputError(f"give one input: {hint}")
        has_positions = given[0] in ("--demand", "--tracks")
        if self.speed is not None and not (has_positions and 0 < self.speed < 1e6):
            raise InputError(
                "--speed is in km/h, more than 0, and for --demand or --tracks; other inputs have their own unit"
            )
        stray_sites = self.sites is not None and (self.orlib or self.problem)
        if stray_sites or (not self.tracks and self.track_options != TrackOptions()):
            raise InputError(
                "--sites is not for --orlib or --problem, and --days, --dwell and --exclude are for --tracks"
            )
        if self.roads is not None and (self.speed is not None or not has_positions):
            raise InputError("--roads is for --demand or --tracks, and takes the place of --speed; see --speed-factor")
        if self.road_speeds and self.roads is None:
            raise InputError("--speed-factor and --off-road-speed are for --roads; for straight lines, give --speed")

    @property
    def road_speeds(self) -> dict[str, float]:
        """The keyword arguments of `load_roads` that the user gave."""
        speeds = {"speed_factor": self.speed_factor, "off_road_kmh": self.off_road_speed}
        return {key: value for key, value in speeds.items() if value is not None}


def fixed_sites(names: Sequence[str], index: dict[str, int], options: ModelOptions) -> Ints:
    """Return the numbers of the sites that must stay in use. Naming one twice keeps two vehicles, where those count."""
    sites = []
    for name in (part.strip() for text in map(str, names) for part in ([text] if text in index else text.split(","))):
        if (site := site_number(name, index)) is None:
            raise InputError(f"--keep: {unknown_site_message(name, index)}")
        sites.append(site)
    kept = np.sort(np.array(sites, np.int64))
    if options.counts_vehicles and sites and np.bincount(kept).max() > options.per_site(len(sites)):
        raise InputError(f"--keep names a site more than {options.per_site(len(sites))} times; raise --max-per-site")
    return kept if options.counts_vehicles else np.unique(kept)


def fleet_sizes(options: ModelOptions, p: int | Sequence[int] | None, default: int | None) -> list[int]:
    """Return the fleet sizes to solve for, in ascending order. `default` is the size that the input brings."""
    if options.model == "lscp":
        if p is not None:
            raise InputError("lscp finds the least p itself; leave out -p, or use mclp")
        return [0]
    if p is None and default is None:
        raise InputError("give the number of vehicles with -p N, or a range with -p N..M")
    sizes = [default or 0] if p is None else list(p[:1001]) if isinstance(p, Sequence) else [p]
    if not 1 <= len(sizes) <= 1000 or max(sizes) > 100_000:
        raise InputError(
            "-p takes up to 100,000 vehicles, and a range of up to 1,000 values from the smaller to the larger"
        )
    return sorted({int(size) for size in sizes})
