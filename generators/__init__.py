"""Seeded instance generators. The names here are public; docs/python.md describes them."""

from generators.city import CitySettings, generate_city
from generators.coverage import generate_coverage
from generators.highway import generate_highway
from generators.missions import generate_bases, generate_missions
from generators.rules.task import GeneratedTask, generate_task
from generators.town import generate_town
from generators.tracks import TrackSettings, generate_tracks

__all__ = [
    "CitySettings",
    "GeneratedTask",
    "TrackSettings",
    "generate_bases",
    "generate_city",
    "generate_coverage",
    "generate_highway",
    "generate_missions",
    "generate_task",
    "generate_town",
    "generate_tracks",
]
