from math import dist

import networkx as nx
import numpy as np
import pytest

from generators import CitySettings, generate_city
from generators.city import random_city
from generators.city_file import read_city_settings
from planner.errors import InputError


@pytest.mark.parametrize(("nodes", "roads"), [(2, 1), (9, 8), (9, 20), (9, 36), (300, 450)])
@pytest.mark.parametrize("one_way", [0, 0.3, 1])
def test_a_city_is_connected_with_exactly_the_roads_asked_for(nodes, roads, one_way):
    network = random_city(CitySettings(nodes=nodes, roads=roads, noise=2, one_way=one_way)).network
    graph = nx.DiGraph(list(network.roads))
    assert (len(graph), graph.to_undirected().size(), nx.number_of_selfloops(graph)) == (nodes, roads, 0)
    assert graph.size() == 2 * roads - min(round(one_way * roads), roads - nodes + 1)
    assert nx.is_strongly_connected(graph)
    assert all(-1e-3 < length - dist(*network.xy[list(ends)]) < 2.001 for ends, length in network.roads.items())


def test_severities_follow_their_shares():
    patients = random_city(CitySettings(patients=4000, severity=(1, 0, 3))).patients
    assert np.bincount([p.priority for p in patients])[1:] / 4000 == pytest.approx([0.25, 0, 0.75], abs=0.02)


def test_a_seed_repeats_its_city_and_another_seed_differs():
    assert generate_city(CitySettings(seed=1)) == generate_city(CitySettings(seed=1))
    assert random_city(CitySettings(seed=1)).network.roads != random_city(CitySettings(seed=2)).network.roads


@pytest.mark.parametrize(
    "values",
    [{"nodes": 0}, {"nodes": 5, "roads": 3}, {"nodes": 5, "roads": 11}, {"hospitals": 0}, {"noise": float("nan")}],
)
def test_impossible_settings_are_refused(values):
    with pytest.raises(InputError):
        CitySettings(**values)


def test_the_authors_settings_are_read(file):
    text = '{"nodes": 6, "noise": 2, "severity1prob": 0.5, "severity2prob": 0.5, "severity3prob": 0, "output": "a"}'
    assert read_city_settings(file(text)) == ({"nodes": 6, "noise": 2, "severity": (0.5, 0.5, 0)}, "a")


@pytest.mark.parametrize(
    ("line", "words"),
    [('"raods": 9', "did you mean 'roads'"), ('"roads": 9.5', "whole"), ('"nodes": 7', "twice"), ("roads", "not JSON")],
)
def test_a_bad_setting_is_named(file, line, words):
    with pytest.raises(InputError, match=f"s.json:2:.*{words}"):
        read_city_settings(file(f'{{"nodes": 6,\n{line}}}', "s.json"))
