"""Cuts the road into atoms: at each base, split and junction. Each atom gets its two ambulances, calls and travel.

On one stretch an atom belongs to the base at its side of the gap, and the base at the gap's other end backs it up.
A base of another stretch goes first if it is nearer than both of those, and else becomes the backup if it is nearer
than that one. So an atom is also cut where such a base stops being the nearest.
"""

from math import inf

from planner.core.arrays import Floats
from planner.core.compiled import lean_kernel
from planner.highway.solvers.model.road import BACKUP, FIRST, NEARER, Atoms, Road

_SLIVER_KM = 1e-6


@lean_kernel
def cut_atoms(road: Road, setup: Floats, atoms: Atoms) -> None:
    """Fill `atoms` for a setup, which has the layout of `Highway.setup()`."""
    fleet, stretches = len(road.service), len(road.first_base) - 1
    for stretch in range(stretches):
        for base in range(road.first_base[stretch], road.first_base[stretch + 1]):
            for port in range(len(road.port_km)):
                way = inf
                for own in range(road.first_port[stretch], road.first_port[stretch + 1]):
                    way = min(way, abs(setup[base] - road.port_km[own]) + road.between_km[own, port])
                atoms.to_port_km[base, port] = way
    for stretch in range(stretches):
        for port in range(road.first_port[stretch], road.first_port[stretch + 1]):
            _rank_outside_bases(road, atoms, stretch, port)

    atom = 0
    for stretch in range(stretches):
        first, last = road.first_base[stretch], road.first_base[stretch + 1] - 1
        edge, port = road.first_edge[stretch], road.first_port[stretch]
        start, finish = road.edge_km[edge], road.edge_km[road.first_edge[stretch + 1] - 1]
        for side in range(max(2 * (last - first + 1), 1)):  # before each base, and after it
            base, after = first + side // 2, side % 2 == 1
            if last < first:
                base, backup, end = -1, -1, finish
            elif not after:
                backup, end = base - 1 if base > first else base + 1, min(setup[base], finish)
            elif base < last:
                backup, end = base + 1, setup[base] + setup[fleet + base] * (setup[base + 1] - setup[base])
            else:
                backup, end = base - 1, finish
            backup, halved = backup if last > first else -1, False
            while start < end:
                while port < road.first_port[stretch + 1] and road.port_km[port] <= start:
                    port += 1
                cut = min(end, road.port_km[port]) if port < road.first_port[stretch + 1] else end
                if road.first_port[stretch] < road.first_port[stretch + 1]:
                    border = cut if halved else _equidistant_km(road, setup, atoms, stretch, base, backup, start, cut)
                    cut, halved = border, border < cut
                edge = _edge_before(road, edge, start)
                atoms.stretch[atom], atoms.span_km[atom, 0], atoms.span_km[atom, 1] = stretch, start, cut
                _choose_servers(road, setup, atoms, atom, base, backup)
                _measure_atom(road, atoms, atom, edge)
                atom, start = atom + 1, cut
    atoms.used[0] = atom


@lean_kernel
def _edge_before(road: Road, edge: int, km: float) -> int:
    """Return the demand edge at which the segment with `km` starts, searching forward from `edge`.

    If `km` is itself an edge, this may return the one before it, which gives the same sums.
    """
    while road.edge_km[edge + 1] < km:
        edge += 1
    return edge


@lean_kernel
def _distance_km(road: Road, setup: Floats, atoms: Atoms, base: int, stretch: int, km: float) -> float:
    """Return the shortest distance from a base to a post on a stretch. It is infinite for base -1."""
    if base < 0:
        return inf
    way: float = abs(setup[base] - km) if road.first_base[stretch] <= base < road.first_base[stretch + 1] else inf
    for port in range(road.first_port[stretch], road.first_port[stretch + 1]):
        way = min(way, atoms.to_port_km[base, port] + abs(km - road.port_km[port]))
    return way


@lean_kernel
def _rank_outside_bases(road: Road, atoms: Atoms, stretch: int, port: int) -> None:
    """Record the two bases on other stretches that are nearest to a port."""
    best, runner_up, best_km, runner_up_km = -1, -1, inf, inf
    for base in range(len(road.service)):
        if not road.first_base[stretch] <= base < road.first_base[stretch + 1]:
            way = atoms.to_port_km[base, port]
            if way < best_km:
                best, runner_up, best_km, runner_up_km = base, best, way, best_km
            elif way < runner_up_km:
                runner_up, runner_up_km = base, way
    atoms.outside_bases[port, 0], atoms.outside_bases[port, 1] = best, runner_up


@lean_kernel
def _nearest_outside(road: Road, atoms: Atoms, stretch: int, km: float, excluded: int) -> tuple[int, float]:
    """Return the nearest base on another stretch, and its distance, made a little longer so that it loses a tie."""
    best, best_km = -1, inf
    for port in range(road.first_port[stretch], road.first_port[stretch + 1]):
        base = atoms.outside_bases[port, int(atoms.outside_bases[port, 0] == excluded)]
        way = atoms.to_port_km[base, port] + abs(km - road.port_km[port])
        if base >= 0 and way < best_km:
            best, best_km = base, way
    return best, best_km + 1e-9


@lean_kernel
def _equidistant_km(
    road: Road, setup: Floats, atoms: Atoms, stretch: int, first: int, backup: int, start: float, end: float
) -> float:
    """Return the post that is equally far from the base nearest to `start` and the base nearest to `end`.

    Return `end` if neither base is on another stretch, or if that post is not well between the two.
    """
    lead, outside_wins = 0.0, False
    for km, sign in ((start, -1), (end, 1)):
        own = min(
            _distance_km(road, setup, atoms, first, stretch, km), _distance_km(road, setup, atoms, backup, stretch, km)
        )
        other = _nearest_outside(road, atoms, stretch, km, -1)[1]
        lead, outside_wins = lead + sign * min(own, other - 1e-9), outside_wins or other < own
    border = (start + end + lead) / 2
    return border if outside_wins and start + _SLIVER_KM < border < end - _SLIVER_KM else end


@lean_kernel
def _choose_servers(road: Road, setup: Floats, atoms: Atoms, atom: int, first: int, backup: int) -> None:
    """Record an atom's two ambulances and their distances, given the two that its own stretch would send."""
    stretch, start, end = atoms.stretch[atom], atoms.span_km[atom, 0], atoms.span_km[atom, 1]
    if road.first_port[stretch] < road.first_port[stretch + 1]:
        centre = (start + end) / 2
        best, best_km = _nearest_outside(road, atoms, stretch, centre, -1)
        backup_km = _distance_km(road, setup, atoms, backup, stretch, centre)
        own_km = min(_distance_km(road, setup, atoms, first, stretch, centre), backup_km)
        if best_km < own_km:
            runner_up, runner_up_km = _nearest_outside(road, atoms, stretch, centre, best)
            first, backup = best, runner_up if runner_up_km < own_km else first
        elif best_km < backup_km:
            backup = best
    atoms.servers[atom, FIRST], atoms.servers[atom, BACKUP] = first, backup
    for side in range(2):
        km = atoms.span_km[atom, side]
        one = _distance_km(road, setup, atoms, first, stretch, km)
        other = one if backup < 0 else _distance_km(road, setup, atoms, backup, stretch, km)
        atoms.entry_km[atom, FIRST, side], atoms.entry_km[atom, BACKUP, side] = one, other
        atoms.entry_km[atom, NEARER, side] = min(one, other)


@lean_kernel
def _calls_before(road: Road, edge: int, km: float, kind: int) -> tuple[float, float]:
    """Return the rate of calls on the stretch before `km`, and its first moment (rate times kilometre post)."""
    edge = _edge_before(road, edge, km)
    more = road.density[edge, kind] * (km - road.edge_km[edge])
    return road.mass[edge, kind] + more, road.moment[edge, kind] + more * (km + road.edge_km[edge]) / 2


@lean_kernel
def _measure_atom(road: Road, atoms: Atoms, atom: int, edge: int) -> None:
    """Record an atom's call rates, travel times and late shares.

    No base or junction lies inside an atom, so every way into it leads through one of its ends.
    """
    start, end = atoms.span_km[atom, 0], atoms.span_km[atom, 1]
    for kind in range(road.kinds):
        mass_0, moment_0 = _calls_before(road, edge, start, kind)
        mass_1, moment_1 = _calls_before(road, edge, end, kind)
        rate = atoms.rate[atom, kind] = max(mass_1 - mass_0, 0.0)
        for who in range(2 + kind):
            to_start, to_end = atoms.entry_km[atom, who, 0], atoms.entry_km[atom, who, 1]
            late_from = min(start + max(road.reach_km - to_start, 0.0), end)
            late_to = max(end - max(road.reach_km - to_end, 0.0), late_from)
            if road.to_calls and rate > 1e-9 * mass_1:
                turn = min(max((to_end - to_start + start + end) / 2, start), end)  # where both ways are as long
                mass, moment = _calls_before(road, edge, turn, kind)
                km = (to_start - start) * (mass - mass_0) + (to_end + end) * (mass_1 - mass)
                km = (km + 2 * moment - moment_0 - moment_1) / rate
                late = _calls_before(road, edge, late_to, kind)[0] - _calls_before(road, edge, late_from, kind)[0]
                late /= rate
            else:
                km, late = min(to_start, to_end) + (end - start) / 2, (late_to - late_from) / (end - start)
            atoms.travel_min[atom, kind, who], atoms.late[atom, kind, who] = km / road.km_per_min, late
