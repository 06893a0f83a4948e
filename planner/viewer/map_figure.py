"""Draws a scene on Matplotlib axes, with the symbols and colours of the viewer."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from planner.core.arrays import Floats
from planner.core.words import shortened
from planner.viewer.cover_figure import draw_cover, name_posts
from planner.viewer.labels import bed_label, patient_label, vehicle_lines
from planner.viewer.map_symbols import (
    COLOURS,
    DESTINATION,
    HOSPITAL,
    PUMP,
    ROUTE_COLOURS,
    Pen,
    patient_style,
    route_colour,
    van_style,
)
from planner.viewer.scene import Call, Gauge, Point, Scene
from planner.viewer.snapshot import Snapshot, VehicleState, end_time, reading_at

_MOST_PATIENT_SYMBOLS = 6
_WIDEST_PATIENT_ROW = 110
"""In a row that is wider than this many points, patients would seem to be at other places."""
_ALIGN = {1: "left", -1: "right"}
_MOST_VEHICLES_WITH_TEXT = 20


class MapFigure:
    """A scene's map on one pair of axes, on which a whole plan or a snapshot can be drawn."""

    def __init__(self, axes: Axes, scene: Scene, most_patients: int) -> None:
        """Draw what never moves. `most_patients` is how many will be shown at once, and sets the size of symbols."""
        self.axes, self.scene = axes, scene
        self.xy = xy = np.array(scene.untangled or [Point(node.x, node.y) for node in scene.nodes]).reshape(-1, 2)
        hospitals = [] if scene.plain_destinations else scene.hospitals
        things = most_patients + len(scene.vehicles) + len(hospitals)
        self.requests = {request.patient: request for request in scene.requests}
        self.vehicle_gauges: dict[int, list[Gauge]] = defaultdict(list)
        self.beds: dict[int, list[Gauge]] = defaultdict(list)
        for gauge in scene.gauges:
            (self.beds if gauge.kind == "beds" else self.vehicle_gauges)[gauge.owner].append(gauge)
        self.size, self.show_names = (
            float(np.clip((4.5 if scene.streets else 7) / np.sqrt(things + 1), 0.4, 1.1)),
            things <= 45,
        )
        self.pen = Pen(axes, self.size)
        axes.set(aspect="equal", adjustable="datalim", xticks=[], yticks=[], facecolor=COLOURS["map"])
        axes.spines[:].set_color(COLOURS["line"])
        stack = max(Counter(vehicle.node for vehicle in scene.vehicles).values(), default=1)
        lines_of_text = [len(gauges) for gauges in self.vehicle_gauges.values()]
        if self.show_names:
            lines_of_text += [patient_label(scene, scene.patients[r.patient], r).count("\n") for r in scene.requests]
        axes.margins(0.06 if scene.cover else 0.11 + 0.055 * self.size * (np.ceil(np.sqrt(stack)) - 1))
        if lines_of_text:  # the equal aspect may take most of a margin away, but it keeps the data limits
            room = np.ptp(xy, axis=0).max() * (0.04 + 0.02 * max(lines_of_text))
            axes.update_datalim([xy.min(axis=0) - room, xy.max(axis=0) + room])
        if scene.untangled or scene.schematic:
            axes.text(0.01, 0.01, "Not to scale", transform=axes.transAxes, size=8, color=COLOURS["muted"])

        ends = xy[np.array([road[:2] for road in scene.roads], int).reshape(-1, 2)]
        self.extent = float(np.ptp(xy, axis=0).max()) or 1.0
        ink = np.hypot(*(ends[:, 1] - ends[:, 0]).T).sum() / self.extent + 1
        alpha = float(np.clip(70 / ink, 0.015, 1))
        self.bends = {street[1:]: np.reshape(street.xy, (-1, 2)) for street in scene.streets}
        lines = [self._road_points(road.tail, road.head) for road in scene.roads if road[:2] not in self.bends]
        lines += [
            np.reshape(s.xy, (-1, 2)) if s.tail is None or s.head is None else self._road_points(s.tail, s.head)
            for s in scene.streets
        ]
        roads = LineCollection(
            lines, color=COLOURS["road"], lw=1.1 if ink < 30 and not scene.streets else 0.6, alpha=alpha, zorder=1
        )
        axes.add_collection(roads, autolim=not scene.cover or not scene.streets)
        one_way = ends[[road.back is None for road in scene.roads]]
        if 0 < len(one_way) <= 2000 and not scene.streets:
            self.pen.arrows(one_way, COLOURS["node"], 0.58)
        if scene.cover:
            draw_cover(axes, scene, scene.cover, xy)
        else:
            demand = np.array([node.demand for node in scene.nodes]) * scene.has_demand
            area = min(900, 14_000 / max(len(xy), 1)) * demand / (demand.max(initial=0) or 1)
            area = np.sqrt(area * 60) if scene.streets and len(xy) > 250 else area
            axes.scatter(xy[:, 0], xy[:, 1], s=area, color=COLOURS["demand"], alpha=0.17, lw=0)
            axes.scatter(xy[:, 0], xy[:, 1], s=min(16, 1000 / max(len(xy), 1)), color=COLOURS["node"], lw=0, zorder=2)
        self.hospitals: dict[int, list[str]] = defaultdict(list)
        for hospital in hospitals:
            self.hospitals[hospital.node].append(hospital.name)
        for node, names in self.hospitals.items():
            for column in _centred_offsets(len(names)):
                self.pen.symbol(xy[node], 14 * column, 0, HOSPITAL, "H", "white")
        if scene.streets and scene.patients:  # a real map may reach far beyond what happens on it
            placed = [thing.node for things in (scene.hospitals, scene.vehicles, scene.patients) for thing in things]
            axes.ignore_existing_data_limits = True
            axes.update_datalim(xy[[*placed, *(c.target or 0 for c in scene.changes if c.kind == "move")]])
            axes.margins(0.1)
        axes.autoscale_view()
        axes.apply_aspect()
        axes.set(adjustable="box", autoscale_on=False)
        if scene.cover:
            name_posts(axes, scene, scene.cover, xy)
        named_with_beds = {scene.hospitals[number].name for number in self.beds}
        for node, place in enumerate(scene.nodes if len(xy) <= 45 and not scene.cover else ()):
            here = self.hospitals.get(node, [])
            names = [place.name, *(name for name in here if name not in named_with_beds)]
            text = " · ".join(shortened(name, 14) for name in dict.fromkeys(names))
            side = self._side_for(node, text, 1)
            self.pen.label(xy[node], side * (7 * max(len(here), 1) + 7), 0, text, COLOURS["muted"], _ALIGN[side])

    def draw_whole_plan(self, start: Snapshot) -> None:
        """Draw every route in its ambulance's colour, every patient where they called, and the beds left at the end."""
        if self.scene.cover:
            return
        few = len(start.vehicles) <= ROUTE_COLOURS
        for number, vehicle in enumerate(start.vehicles):
            aside = (number + 0.6) * self.extent * 0.006 * few  # to the right, so that both directions show
            self._draw_route(vehicle, route_colour(number), aside, whole=True)
        self._draw_pumps()
        self._draw_destinations(set(range(len(self.scene.patients))))
        self._draw_beds(end_time(self.scene), " at the end")
        self._draw_patients({n: patient for n, patient in enumerate(self.scene.patients) if patient.aboard is None})
        self._draw_vehicles(start.vehicles, 0, coloured=True)

    def draw_snapshot(self, snapshot: Snapshot, time: float) -> None:
        """Draw the waiting patients, and each vehicle with its route to the next drop."""
        for vehicle in snapshot.vehicles:
            self._draw_route(vehicle, COLOURS["ambulance"], 0, whole=False, time=time)
        self._draw_destinations(
            {n for n, p in enumerate(self.scene.patients) if p.arrival <= time} - snapshot.delivered
        )
        self._draw_beds(time)
        self._draw_patients(snapshot.waiting)
        self._draw_vehicles(snapshot.vehicles, time, coloured=False)

    def _draw_pumps(self) -> None:
        """Mark each place at which a vehicle refuels."""
        places, pumps = [vehicle.node for vehicle in self.scene.vehicles], set()
        for change in self.scene.changes:
            if change.kind == "move":
                places[change.vehicle or 0] = change.target or 0
            elif change.kind == "refuel":
                pumps.add(places[change.vehicle or 0])
        for node in sorted(pumps):
            self.pen.symbol(self.xy[node], -14, 14, PUMP | {"zorder": 5.6}, "", "white")

    def _draw_destinations(self, patients: set[int]) -> None:
        """Put a flag on each plain place for which one of these patients is bound."""
        bound = {r.destination for r in self.scene.requests if r.patient in patients and r.destination is not None}
        for number in sorted(bound) if self.scene.plain_destinations else ():
            self.pen.symbol(self.xy[self.scene.hospitals[number].node], 0, 0, DESTINATION, "", "white")

    def _draw_beds(self, time: float, when: str = "") -> None:
        lines: dict[int, list[str]] = defaultdict(list)
        for number, gauges in self.beds.items():
            hospital = self.scene.hospitals[number]
            lines[hospital.node] += [bed_label(hospital.name, gauge, time) + when for gauge in gauges]
        for node, here in lines.items():
            across, up = 7 * len(self.hospitals[node]) + 7, 4.5 * (len(here) + 1) / self.size
            side, text = self._side_for(node, max(here, key=len), 1), "\n".join(here)
            self.pen.label(self.xy[node], side * across, up, text, COLOURS["hospital"], _ALIGN[side], on_top=True)

    def _side_for(self, node: int, line: str, preferred: int) -> int:
        """Return the side of a place (1 for right, -1 for left) on which to write a line so that it stays in view."""
        x = self.axes.transData.transform(self.xy[node])[0]
        room = {1: self.axes.bbox.x1 - x, -1: x - self.axes.bbox.x0}
        figure = self.axes.get_figure(root=True)
        needed = (14 + 4.2 * len(line)) * (figure.dpi if figure else 72) / 72
        return preferred if room[preferred] >= min(needed, room[-preferred]) else -preferred

    def _road_points(self, tail: int, head: int, share: float = 0) -> Floats:
        """Return the polyline of a road, without the first `share` of its length."""
        bends = self.bends.get((tail, head), self.bends.get((head, tail), np.empty((0, 2)))[::-1])
        points = np.vstack([self.xy[tail], bends, self.xy[head]])
        if not share:
            return points
        along = np.cumsum([0, *np.hypot(*np.diff(points, axis=0).T)])
        here = [np.interp(share * along[-1], along, axis) for axis in points.T]
        return np.vstack([here, points[along >= share * along[-1]]])

    def _position(self, vehicle: VehicleState) -> Floats:
        here: Floats = (
            self.xy[vehicle.node]
            if vehicle.towards is None
            else self._road_points(vehicle.node, vehicle.towards, vehicle.progress)[0]
        )
        return here

    def _draw_route(self, vehicle: VehicleState, colour: str, aside: float, whole: bool, time: float = 0) -> None:
        """Draw a vehicle's `whole` route, or the part up to its next drop that answers calls known at `time`.

        The line is shifted to the right by `aside`, in the units of the map.
        """
        unknown = np.inf if whole else min((p.arrival for p in self.scene.patients if p.arrival > time), default=np.inf)
        stop = next((self.scene.patients[c.target or 0] for c in vehicle.ahead if c.kind != "move"), None)
        node, load, segments, styles = vehicle.node, len(vehicle.aboard), list[Floats](), []
        for change in vehicle.ahead:
            if (change.kind == "drop" and not whole) or (
                change.start >= unknown and not (stop and stop.arrival <= time)
            ):
                break
            load += {"pick": 1, "drop": -1}.get(change.kind, 0)
            if change.kind == "move":
                way = self._road_points(
                    node, change.target or 0, 0 if segments or vehicle.towards is None else vehicle.progress
                )
                across = (way[-1] - way[0])[::-1] * (1, -1) / (np.hypot(*(way[-1] - way[0])) or 1)
                segments.append(way if self.scene.streets else way + aside * across)
                styles.append("solid" if load else "dashed")
                node = change.target or 0
        if segments:
            uncluttered = len(self.scene.changes) < 200 or (not whole and len(self.scene.vehicles) <= 12)
            lines = LineCollection(
                segments,
                color=colour,
                linestyles=styles,
                lw=1.8 if uncluttered else 1.3 if self.scene.streets else 0.7,
                zorder=3,
            )
            lines.set_alpha(0.9 if uncluttered or self.scene.streets else 0.45)
            self.axes.add_collection(lines, autolim=False)
            if uncluttered and not self.scene.streets:
                self.pen.arrows(np.array([way[[0, -1]] for way in segments]), colour, 0.42)

    def _draw_patients(self, patients: Mapping[int, Call]) -> None:
        by_node: dict[int, list[tuple[int, str]]] = defaultdict(list)
        for number, patient in sorted(patients.items(), key=lambda item: -item[1].priority):
            label = patient_label(self.scene, patient, self.requests.get(number)) * self.show_names
            by_node[patient.node].append((patient.priority * self.scene.has_priorities, label))
        for node, shown in by_node.items():
            if len(shown) > _MOST_PATIENT_SYMBOLS:
                levels = [level for level, _ in shown]
                shown = [(level, f"\N{MULTIPLICATION SIGN}{levels.count(level)}") for level in dict.fromkeys(levels)]
            pitch = max(16, *(5.5 * len(line) / min(self.size, 1) for _, label in shown for line in label.split("\n")))
            if pitch * (len(shown) - 1) > _WIDEST_PATIENT_ROW:
                self._draw_patient_list(node, shown)
                continue
            for column, (priority, label) in zip(_centred_offsets(len(shown)), shown, strict=True):
                ink = COLOURS[f"onPriority{priority}"]
                self.pen.symbol(self.xy[node], pitch * column, 16, patient_style(priority), str(priority or ""), ink)
                self.pen.label(
                    self.xy[node], pitch * column, 28 + 4.5 * label.count("\n") / self.size, label, COLOURS["text"]
                )

    def _draw_patient_list(self, node: int, shown: Sequence[tuple[int, str]]) -> None:
        """Draw patients, given as priority and label, one below the other under their place."""
        lines = [label.replace("\n", ", ") for _, label in shown]
        side = self._side_for(node, max(lines, key=len), -1)
        for row, ((priority, _), line) in enumerate(zip(shown, lines, strict=True), 1):
            up, ink = -row * max(15, 10 / self.size), COLOURS[f"onPriority{priority}"]
            self.pen.symbol(self.xy[node], side * 12, up, patient_style(priority), str(priority or ""), ink)
            self.pen.label(self.xy[node], side * 22, up, line, COLOURS["text"], _ALIGN[side], on_top=True)

    def _draw_vehicles(self, vehicles: Sequence[VehicleState], time: float, coloured: bool) -> None:
        together: dict[tuple[float, ...], list[int]] = defaultdict(list)
        for number, vehicle in enumerate(vehicles):
            together[tuple(self._position(vehicle))].append(number)
        written = self.vehicle_gauges if len(vehicles) <= _MOST_VEHICLES_WITH_TEXT else {}
        tags = [vehicle_lines(written.get(number, ()), time) for number in range(len(vehicles))]
        longest_name = max((len(vehicle.name) for vehicle in self.scene.vehicles), default=0)
        width = max(
            [
                30,
                4.8 * min(longest_name, 10) * self.show_names / self.size,
                *(4.8 * len(line) / self.size for lines in tags for line in lines),
            ]
        )
        height = 22 + max((9 * len(lines) + 10 for lines in tags if lines), default=0) / self.size
        marked = {hospital.node for hospital in self.scene.hospitals}
        for numbers in together.values():
            per_row = max(3, int(np.ceil(np.sqrt(len(numbers)))))
            for rank, number in enumerate(numbers):
                vehicle, name = vehicles[number], self.scene.vehicles[number].name
                row, column = divmod(rank, per_row)
                across = width * _centred_offsets(min(per_row, len(numbers) - row * per_row))[column]
                up = -height * row - 16 * (vehicle.node in marked and not vehicle.progress)
                colour = route_colour(number) if coloured else COLOURS["ambulance"]
                place, ink = self._position(vehicle), "white" if vehicle.aboard else COLOURS["text"]
                van = van_style(bool(vehicle.aboard), colour) | {"ms": max(24, 15 / self.size), "zorder": 5.5}
                self.pen.symbol(place, across, up, van, name * (len(name) <= 3), ink)
                below = up - max(11, 7 / self.size * bool(self.vehicle_gauges))
                for gauge in self.vehicle_gauges.get(number, ()):
                    if gauge.kind == "fuel":
                        self.pen.fuel(place, across, below + 1, reading_at(gauge, time) / (gauge.full or 1))
                        below -= 6 / self.size
                named = shortened(name, 10) * (len(name) > 3 and self.show_names)
                self.pen.label(place, across, below, named, colour)
                for line, tag in enumerate(tags[number], bool(named)):
                    self.pen.label(place, across, below - 9 * line / self.size, tag, COLOURS["text"])
                if vehicle.aboard:
                    badge = patient_style(max(p.priority for p in vehicle.aboard) * self.scene.has_priorities)
                    self.pen.symbol(place, across - 12, up + 7, badge | {"ms": badge["ms"] * 0.65}, "", ink)


def _centred_offsets(count: int) -> list[float]:
    """Return `count` offsets, one apart and centred on 0, for symbols that stand in a row."""
    return [index - (count - 1) / 2 for index in range(count)]
