"""Seeded instance generators. The names here are public; docs/python.md describes them."""

from generators.city import CitySettings, generate_city

__all__ = ["CitySettings", "generate_city"]
