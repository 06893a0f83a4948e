import gzip
import re
import tracemalloc
from math import inf

import networkx as nx
import numpy as np
import osmium
import pytest

import planner
from planner.core.geometry import distances_km
from planner.roads.load import load_roads
from planner.roads.read.road_tags import maxspeed_kmh
from planner.roads.shapes import simplify_shapes
from planner.roads.travel import build_graph
from tests.helpers import edited, shared
from tests.maps import MINUTE_A_KM, SMALL_TOWN, degrees_of, osm

SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]


def minutes(path, *places, **options):
    xy = np.array([degrees_of(*place)[::-1] for place in places])
    return load_roads(path, **options).travel(xy, xy)


def both_ways(path, one, other, **options):
    table = minutes(path, one, other, **options)
    return pytest.approx((table[0, 1], table[1, 0]), abs=2e-3)


@pytest.mark.parametrize(
    ("text", "kmh"),
    [
        ("50", 50), ("50 km/h", 50), ("30 mph", 48.28), ("30mph", 48.28), ("10 knots", 18.52), ("50;70", 60),
        ("['30 mph', '50']", 49.14), ("DE:urban", 50), ("DE:zone30", 30), ("none", None), ("signals", None),
        ("0", None), ("50,70", 60), ("7,5", 7.5),
        ("GB:zone20", 32.19), ("GB:nsl_single", 96.56), ("RU:urban", 60),
        ("BE-BRU:urban", 30), ("ZA:urban", 60), ("NL:rural", 80), ("GB:motorway", 112.65), ("DE:motorway", None),
    ],
)  # fmt: skip
def test_speed_limits(text, kmh):
    assert maxspeed_kmh(text) == pytest.approx(kmh, abs=0.01)


@pytest.mark.parametrize(
    ("tags", "there", "back"),
    [
        (MINUTE_A_KM, 1, 1),
        (MINUTE_A_KM | {"oneway": "yes"}, 1, 3),
        (MINUTE_A_KM | {"oneway": "-1"}, 3, 1),
        (MINUTE_A_KM | {"junction": "roundabout"}, 1, 3),
        (MINUTE_A_KM | {"maxspeed:backward": "30"}, 1, 2),
        (MINUTE_A_KM | {"oneway": "yes", "oneway:emergency": "no"}, 1, 1),
        (MINUTE_A_KM | {"oneway": "yes", "oneway:bus": "no"}, 1, 1),
        (MINUTE_A_KM | {"oneway": "yes", "busway:left": "opposite_lane"}, 1, 1),
        (MINUTE_A_KM | {"oneway": "yes", "oneway:psv": "no", "oneway:emergency": "yes"}, 1, 3),
        ({"highway": "pedestrian", "emergency": "yes"}, 6, 6),
        ({"highway": "footway", "emergency": "designated"}, 6, 6),
        ({"highway": "path", "emergency": "designated", "motor_vehicle": "no"}, 6, 6),
        ({"highway": "motorway"}, 0.6, 1.8),
        ({"highway": "motorway", "oneway": "no"}, 0.6, 0.6),
        ({"highway": "residential", "access": "private"}, 2, 2),
        ({"highway": "residential", "maxspeed": "25 mph"}, 1.4913, 1.4913),
    ],
)
def test_directions_and_speeds_around_a_block(file, tags, there, back):
    assert (there, back) == both_ways(file(osm((SQUARE, tags)), "map.osm"), (0, 0), (1, 0))


@pytest.mark.parametrize("tags", [{"highway": "footway"}, MINUTE_A_KM | {"access": "no"}, {"railway": "rail"}])
def test_a_short_cut_that_cannot_be_driven_is_not_taken(file, tags):
    path = file(osm((SQUARE, MINUTE_A_KM), ([(0, 0), (1, 1)], tags)), "map.osm")
    assert both_ways(path, (0, 0), (1, 1)) == (2, 2)


def test_places_join_a_road_between_its_nodes_with_their_leg(file):
    path = file(osm((SQUARE, MINUTE_A_KM | {"oneway": "yes"})), "map.osm")
    assert both_ways(path, (0.2, -0.1), (0.7, -0.2), off_road_kmh=6) == (0.5 + 3, 3.5 + 3)


def test_a_house_beside_a_motorway_is_reached_from_its_street(file):
    ways = (
        ([(0, 0), (4, 0)], {"highway": "motorway", "maxspeed": 60}),
        ([(4, 0), (4, 0.5), (0, 0.5), (0, 0)], MINUTE_A_KM),
    )
    table = minutes(file(osm(*ways), "map.osm"), (0, 0), (2, 0.1), (2, 0), off_road_kmh=60)
    assert table[0, 1:] == pytest.approx([2.5 + 0.4, 2], abs=2e-3)


@pytest.mark.parametrize(
    "tag", ["tunnel=yes", "tunnel=avalanche_protector", "tunnel=building_passage", "motorroad=yes"]
)
def test_a_house_by_a_tunnel_or_a_motor_road_is_reached_from_its_street(file, tag):
    ways = ([(0, 0), (4, 0)], MINUTE_A_KM | dict([tag.split("=")])), ([(4, 0), (4, 0.1), (2, 0.1)], MINUTE_A_KM)
    assert both_ways(file(osm(*ways), "map.osm"), (4, 0.1), (2, 0.02), off_road_kmh=6) == (2.8, 2.8)


def test_what_has_no_way_in_or_out_is_dropped_and_reported(file):
    trap, island = ([(1, 1), (1, 1.5)], MINUTE_A_KM | {"oneway": "yes"}), ([(5, 0), (5, 2)], MINUTE_A_KM)
    roads = load_roads(file(osm((SQUARE, MINUTE_A_KM), trap, island), "map.osm"))
    assert roads.facts == pytest.approx(
        {"km": 4, "dropped_km": 2.5, "dropped_pieces": 2, "default_speed_share": 0}, abs=1e-3
    )
    assert "dropped 2.5 km" in roads.about and "38%" in roads.notes[0]
    roads.spots_of(np.array([degrees_of(1, 1.5)[::-1], degrees_of(-0.5)[::-1]]), ["trapped", "field"], "d.csv")
    assert "1 of 2 places beside a road that was dropped" in roads.notes[1] and "trapped" in roads.notes[1]
    roads.spots_of(np.array([degrees_of(5, 1)[::-1]]), ["islander"], "d.csv")
    assert "1 of 1 place beside a road that was dropped" in roads.notes[2] and len(roads.notes) == 3


@pytest.mark.parametrize("seed", range(12))
def test_times_on_random_maps_are_those_of_networkx(file, seed):
    rng, ways, graph = np.random.default_rng(seed), [], nx.DiGraph()
    for _ in range(25):
        steps = rng.permutation([(1, 0), (0, 1), (-1, 0), (0, -1)] * 2)[: rng.integers(1, 6)]
        points = list(map(tuple, np.cumsum([rng.integers(5, size=2), *steps], axis=0).tolist()))
        kmh, one_way = int(rng.integers(20, 90)), rng.random() < 0.4
        ways.append((points, {"highway": "primary", "maxspeed": kmh, "oneway": "yes" if one_way else "no"}))
        for a, b in (*nx.utils.pairwise(points), *([] if one_way else nx.utils.pairwise(points[::-1]))):
            graph.add_edge(a, b, weight=min(60 / kmh, graph.get_edge_data(a, b, {"weight": inf})["weight"]))
    parts = nx.strongly_connected_components(graph)
    main = sorted(max(parts, key=lambda part: graph.subgraph(part).to_undirected().size()))
    places = [main[k] for k in rng.choice(len(main), 4, replace=False)]
    expected = [[nx.dijkstra_path_length(graph, a, b) for b in places] for a in places]
    assert minutes(file(osm(*ways), "map.osm"), *places) == pytest.approx(np.array(expected), abs=2e-3)


def test_chains_are_contracted_and_keep_their_bends(file):
    path = file(osm(([(0, 0), (0.5, 0), (1, 0), (1, 0.4), (1, 1), (2, 1)], MINUTE_A_KM)), "map.osm")
    roads, centre = load_roads(path), np.array(degrees_of(0)[::-1])
    graph, _ = build_graph(roads.streets, [roads.spots_of(centre[None], ["a"], "")])
    assert len(graph) == 2 and graph.km == pytest.approx([3, 3], abs=1e-3)
    (line,) = simplify_shapes(graph, centre)
    assert sorted(line.tolist()) == [[0, 0], [1, 0], [1, 1], [2, 1]]


def test_each_form_of_a_map_gives_the_same_times(file, tmp_path):
    text = (SMALL_TOWN / "roads.osm").read_text()
    with osmium.SimpleWriter(str(tmp_path / "map.osm.pbf")) as writer:
        for item in osmium.FileProcessor(str(SMALL_TOWN / "roads.osm")):
            writer.add(item)
    start, nodes, ways = text.index("<node"), text.index("<way"), text.index("</osm>")
    short_cut, where = (
        '<nd ref="1"/><nd ref="41"/><tag k="highway" v="trunk"/>',
        dict(re.findall(r'<node id="(\d+)"(.*)/>', text)),
    )
    forms = [
        (tmp_path / "map.osm.pbf").rename(tmp_path / "download"),
        file(gzip.compress(text.encode()), "map.osm.gz"),
        file(text[:start] + text[nodes:ways] + text[start:nodes] + "</osm>", "overpass.osm"),
        file(("\n" + text.replace("UTF-8", "windows-1252").replace("ambuplan", "é")).encode("cp1252"), "old.osm"),
        file(text.encode("utf-16"), "wide.osm"),
        file(text.replace("</osm>", f"<way id='999' action='delete'>{short_cut}</way></osm>"), "josm.osm"),
        file(re.sub(r'<nd ref="(\d+)"', lambda nd: nd[0] + where[nd[1]], text[:start] + text[nodes:]), "geom.osm"),
        file(re.sub(r'(id|ref)="', r'\1="-', text), "edited.osm"),
    ]
    plain = load_roads(SMALL_TOWN / "roads.osm")
    xy = plain.streets.xy[::40] + 1e-4
    for path in forms:
        assert load_roads(path).travel(xy, xy) == pytest.approx(plain.travel(xy, xy))


def graphml(path, **more):
    """Write a map as OSMnx does, with a two-way street that bends and a one-way street back."""
    graph = nx.MultiDiGraph(crs="epsg:4326")
    for node, x in enumerate((0, 2)):
        graph.add_node(node, **dict(zip("yx", map(str, degrees_of(x)), strict=True)))
    bent = ["{1} {0}".format(*degrees_of(*point)) for point in ((0, 0), (0, 1), (2, 1), (2, 0))]
    for tail, points in enumerate((bent, bent[::-1])):
        graph.add_edge(
            tail, 1 - tail, highway="residential", length="4000", geometry=f"LINESTRING ({', '.join(points)})"
        )
    graph.add_edge(1, 0, **{"highway": "['primary', 'secondary']", "length": "2000", "oneway": "True"} | more)
    nx.write_graphml(graph, path)
    return path


@pytest.mark.parametrize(
    ("more", "back"),
    [
        ({}, 120 / 55),
        ({"maxspeed": "['40', '80']"}, 2),
        ({"maxspeed": "40", "speed_kph": "30"}, 4),
        ({"travel_time": "90"}, 1.5),
        ({"access": "['yes', 'no']"}, 8),
        ({"highway": "['primary', 'footway']"}, 8),
        ({"maxspeed:forward": "60", "maxspeed:backward": "30", "reversed": "True"}, 4),
    ],
)
def test_graphml(tmp_path, more, back):
    path = graphml(tmp_path / "map.graphml", **more)
    assert both_ways(path, (0, 0), (2, 0)) == (8, back)
    assert both_ways(path, (0, 0), (1, 1)) == (4, 4)


def test_graphml_with_the_tags_for_ambulances(tmp_path):
    tags = {"highway": "footway", "emergency": "designated", "maxspeed": "60", "oneway:emergency": "no"}
    assert both_ways(graphml(tmp_path / "map.graphml", **tags), (0, 0), (2, 0)) == (2, 2)


@pytest.mark.parametrize("kind", ["osm", "graphml"])
def test_a_packed_map_is_never_whole_in_memory(file, tmp_path, kind):
    text = graphml(tmp_path / "map").read_text() if kind == "graphml" else osm(([(0, 0), (2, 0)], MINUTE_A_KM))
    cut = text.rindex("</")
    path = file(gzip.compress((text[:cut] + f"<!--{' ' * 4000}-->" * 10_000 + text[cut:]).encode(), 1), "map.gz")
    load_roads(path)
    tracemalloc.start()
    load_roads(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 15e6


@pytest.mark.parametrize(
    ("limit", "words"), [("road_file._MAX_BYTES", "unpacked"), ("ways.MOST_POINTS", "over 100 points")]
)
def test_the_limits_on_maps(file, monkeypatch, limit, words):
    monkeypatch.setattr(f"planner.roads.read.{limit}", 100)
    with pytest.raises(planner.InputError, match=words):
        load_roads(file(gzip.compress((SMALL_TOWN / "roads.osm").read_bytes()), "map.osm.gz"))


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda text: "", "no road map"),
        (lambda text: "id,x,y\n1,2,3\n", "no road map"),
        (lambda text: text[:-60], "cut off"),
        (lambda text: gzip.compress(text.encode())[:-20], "cut off"),
        (lambda text: edited(text, ("</osm>", "<remark> runtime error: Query timed out </remark></osm>")), "timed out"),
        (lambda text: edited(text, ("primary", "footway")), "no road for motor vehicles"),
        (lambda text: edited(text, ("</way>", '<tag k="oneway" v="yes"/></way>')), "out and back"),
        (lambda text: '<graphml xmlns="http://graphml.graphdrawing.org/xmlns"><graph>', "GraphML"),
    ],
)
def test_bad_maps(file, spoil, words):
    with pytest.raises(planner.InputError, match=words) as caught:
        load_roads(path := file(spoil(osm(([(0, 0), (1, 0)], MINUTE_A_KM))), "map.osm"))
    assert caught.value.file == str(path)


def test_auckland_has_plausible_times():
    roads = load_roads(shared("auckland/roads.osm.pbf"))
    xy = np.array([(174.7691, -36.8605), (174.8400, -36.9630), (174.7570, -36.7810)])
    with np.errstate(invalid="ignore"):
        kmh = (60 * distances_km(xy, xy, True) / roads.travel(xy, xy))[~np.eye(3, dtype=bool)]
    assert kmh.min() > 35 and kmh.max() < 100 and roads.facts["dropped_km"] < 0.05 * roads.facts["km"]
