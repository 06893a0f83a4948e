"""Renders scenes as PNG, SVG and animated GIF."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from textwrap import fill
from threading import RLock

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from planner.core.words import figure as number
from planner.core.words import shortened
from planner.errors import counted
from planner.viewer.labels import amount
from planner.viewer.map_figure import MapFigure
from planner.viewer.map_symbols import COLOURS, legend_entries
from planner.viewer.scene import Scene
from planner.viewer.snapshot import Snapshot, end_time, snapshot_at

MOST_FRAMES = 150
_DRAWING = RLock()


@contextmanager
def plain_text() -> Iterator[None]:
    """Make Matplotlib draw users' names as they are: '$' starts no formula, and a missing glyph gives no warning.

    Matplotlib's settings and fonts belong to the whole process, so one thread draws at a time.
    """
    with (
        _DRAWING,
        matplotlib.rc_context({"text.parse_math": False, "svg.fonttype": "none", "svg.hashsalt": "ambuplan"}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def png(figure: Figure) -> bytes:
    """Render a figure as PNG."""
    stream = io.BytesIO()
    figure.savefig(stream, format="png")
    return stream.getvalue()


def still(scenes: Sequence[Scene], kind: str, time: float | None) -> bytes:
    """Return a picture of the scenes at one time or, if `time` is None, of their whole plans. `kind` is png or svg."""
    with plain_text():
        figure, maps = _draw_base_maps(scenes, whole=time is None, dpi=150)
        for drawing, scene in zip(maps, scenes, strict=True):
            snapshot = snapshot_at(scene, time or 0)
            if time is None:
                drawing.draw_whole_plan(snapshot)
                snapshot = snapshot_at(scene, end_time(scene))
            else:
                drawing.draw_snapshot(snapshot, time)
            drawing.axes.set_title(_title(scene, snapshot, time), loc="left", size=10)
        stream = io.BytesIO()
        figure.savefig(stream, format=kind, metadata={"Date": None} if kind == "svg" else None)
    return stream.getvalue()


def animation(scenes: Sequence[Scene]) -> bytes:
    """Return a GIF of the scenes. A short plan gets up to four frames a step, and a long one skips steps."""
    end = max(map(end_time, scenes))
    if any(scene.timed for scene in scenes):
        times = np.linspace(0, end, min(MOST_FRAMES, 4 * len(scenes[0].changes) + 1))
    else:
        steps = sorted({end, 0, *(c.start + later for scene in scenes for c in scene.changes for later in (0, 1))})
        stride = 1 / min(4, MOST_FRAMES // len(steps)) if len(steps) <= MOST_FRAMES else -(-len(steps) // MOST_FRAMES)
        times = np.interp([*np.arange(0, len(steps) - 1, stride), len(steps) - 1], range(len(steps)), steps).round(6)
    with plain_text():
        figure, maps = _draw_base_maps(scenes, whole=False, dpi=90)
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        background, frames = canvas.copy_from_bbox(figure.bbox), []
        for time in times.tolist():
            canvas.restore_region(background)
            for drawing, scene in zip(maps, scenes, strict=True):
                axes, snapshot = drawing.axes, snapshot_at(scene, time)
                before, shown = set(axes.get_children()), time if scene.timed else int(time)
                drawing.draw_snapshot(snapshot, time)
                axes.text(
                    0, 1.012, _title(scene, snapshot_at(scene, shown), shown), transform=axes.transAxes, va="bottom"
                )
                for artist in sorted((a for a in axes.get_children() if a not in before), key=lambda a: a.get_zorder()):
                    axes.draw_artist(artist)
                    artist.remove()
            frame = Image.fromarray(np.asarray(canvas.buffer_rgba())[..., :3])
            frames.append(frame.quantize(255, Image.Quantize.FASTOCTREE))
    stream = io.BytesIO()
    pauses = [160] * (len(frames) - 1) + [2000]
    frames[0].save(stream, "GIF", save_all=True, append_images=frames[1:], duration=pauses, loop=0)
    return stream.getvalue()


def _draw_base_maps(scenes: Sequence[Scene], whole: bool, dpi: int) -> tuple[Figure, list[MapFigure]]:
    """Make a figure with each scene's map, its notes and a legend, but no vehicles or patients yet."""
    figure = Figure(figsize=(1 + 7 * len(scenes), 8.2), dpi=dpi)
    failed = any(scene.failure or scene.notes for scene in scenes)
    legend = legend_entries(scenes[0], whole)
    long_routes = any(len(text := str(entry.get_label())) > 18 and text.startswith("Route") for entry in legend)
    columns = 3 if scenes[0].cover else 4 if long_routes and len(scenes) == 1 else 5
    further_rows = max(-(-len(legend) // columns) - 4, 0) if whole else 0
    figure.subplots_adjust(
        left=0.02,
        right=0.98,
        top=0.93,
        bottom=0.06 * failed + (0.08 if scenes[0].cover else 0.11 + 0.03 * (whole + further_rows)),
        wspace=0.03,
    )
    maps = []
    for axes, scene in zip(figure.subplots(1, len(scenes), squeeze=False)[0], scenes, strict=True):
        queues = (snapshot_at(scene, share * end_time(scene)).waiting for share in (0, 0.25, 0.5, 0.75))
        maps.append(MapFigure(axes, scene, len(scene.patients) if whole else max(map(len, queues))))
        remarks = [f"Note: {note}." for note in scene.notes]
        if scene.failure:
            where = "" if scene.failure.time is None else f" at {_format_time(scene, scene.failure.time)}"
            remarks.insert(0, f"The plan fails{where}: {scene.failure.reason}.")
        axes.set_xlabel(
            fill(" ".join(remarks), 95, max_lines=3), color=COLOURS["bad" if scene.failure else "muted"], size=9
        )
    figure.legend(
        handles=legend,
        loc="lower center",
        ncols=columns,
        frameon=False,
        fontsize=8.5,
        labelspacing=1.2,
    )
    return figure, maps


def _format_time(scene: Scene, time: float) -> str:
    return f"time {number(time)}" if scene.timed else f"step {int(time):,}"


def _title(scene: Scene, snapshot: Snapshot, time: float | None) -> str:
    if scene.cover:
        figures = " · ".join(f"{label} {value}" for label, value, _ in scene.cover.figures[:3])
        return f"{shortened(scene.title, 28)} · {shortened(scene.caption, 60)}\n{figures}"
    end = end_time(scene)
    length = f"{number(end)} time units" if scene.timed else counted(int(end), "step")
    when = f"whole plan, {length}" if time is None else f"{_format_time(scene, time)} of {number(end)}"
    wait = number(float(snapshot.wait)) if scene.timed else counted(round(snapshot.wait), "step")
    distance = f" · distance {number(snapshot.distance)}" * scene.has_lengths
    totals = f"{len(snapshot.delivered):,} delivered{distance} · wait {wait}"
    if scene.metric and (time is None or time >= end):
        totals += f" · metric {amount(scene.metric.value)}"
    return f"{shortened(scene.title, 28)} · {shortened(scene.caption, 32)} · {when}\n{totals}"
