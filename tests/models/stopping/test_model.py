"""What a graph may be given as, and what is refused."""

import datetime
import enum
import uuid
from decimal import Decimal
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import solvedgym as sg
from solvedgym.core import checks
from tests.planners.stopping import brute
from tests.planners.stopping.support import adversarial

LOOP = [(0, 0, 1)]


@pytest.mark.parametrize(
    "edges",
    [
        np.array(brute.G),
        np.array(brute.G, dtype=np.float32),
        np.array(brute.G, dtype=float).view(np.matrix),
        list(np.array(brute.G)),
        iter(brute.G),
        [[source, target, str(weight)] for source, target, weight in brute.G],
        [
            {"source": source, "target": target, "weight": Decimal(weight)}
            for source, target, weight in brute.G
        ],
        nx.DiGraph([(source, target, {"weight": weight}) for source, target, weight in brute.G]),
        nx.DiGraph([(source, target, {"weight": weight}) for source, target, weight in brute.G]).edges(
            data=True
        ),
    ],
)
def test_ways_to_give_a_graph(edges):
    assert sorted(adversarial(edges=edges, start=0).edges) == sorted(brute.G)


def test_networkx_keeps_parallel_edges_and_walks_undirected_ones_both_ways():
    graph = nx.MultiGraph()
    graph.add_weighted_edges_from([("a", "b", 1), ("a", "b", 2), ("b", "b", 3)])
    assert sorted(adversarial(edges=graph).edges) == [
        ("a", "b", 1),
        ("a", "b", 2),
        ("b", "a", 1),
        ("b", "a", 2),
        ("b", "b", 3),
    ]


@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiGraph])
def test_a_view_of_undirected_edges_is_not_taken_as_one_way(kind):
    graph = kind([(0, 1, {"weight": 5}), (1, 1, {"weight": 0})])
    for view in graph.edges, graph.edges(data=True), graph.edges(data="weight"):
        with pytest.raises(sg.InvalidModel, match="Give the graph itself"):
            adversarial(edges=view)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_an_array_of_floats_keeps_its_decimals_and_whole_names(dtype):
    problem = adversarial(edges=np.array([[0, 1, 0.1], [1, 0, 0.1]], dtype=dtype), start="1")
    assert sg.solve(problem).value == Fraction(7, 10)
    assert repr(problem.graph.names) == "(0, 1)"


@given(st.floats(-1e200, 1e200).filter(lambda weight: abs(weight) > 1e-200))
def test_a_float_is_the_decimal_that_it_prints_as(weight):
    assert sg.solve(adversarial(edges=[(0, 0, weight)], mean_time=2)).value == 3 * checks.rational(
        weight, "weight"
    )


def test_dead_ends_and_what_is_out_of_reach_are_left_out():
    graph = adversarial(
        edges=[("s", "x", 99), ("x", "y", 99), ("far", "s", 1), ("s", "t", 2), ("t", "s", 3)]
    ).graph
    assert graph.names == ("s", "t")
    assert graph.weights.tolist() == [2, 3]


def test_rounded_probabilities_are_scaled_to_one():
    law = sg.make_model("GraphStopping-v0", stopping={5: 1 / 3, "2": 1 / 3, 9.0: 1 / 3, 70: 0}).stopping
    assert list(law.items()) == [(2, Fraction(1, 3)), (5, Fraction(1, 3)), (9, Fraction(1, 3))]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"stopping": {1: 0.5, 2: 0.4}}, "must sum to 1, not 0.9"),
        ({"stopping": {1: Fraction(10**20 - 1, 10**20)}}, "must sum to 1"),
        ({"stopping": {}}, "must sum to 1"),
        ({"stopping": {1: 1.5, 2: -0.5}}, r"stopping\[1\] must be a probability"),
        ({"stopping": {-1: 1}}, "time in stopping must be a whole number, at least 0"),
        ({"stopping": {0.5: 1}}, "time in stopping must be a whole number"),
        ({"stopping": {1: 0.5, "1": 0.5}}, "time 1 twice"),
        ({"stopping": [0.5, 0.5]}, "stopping must be a dict"),
        ({"mean_time": -1}, "mean_time must be at least 0"),
        ({"mean_time": float("inf")}, "mean_time must be a finite number"),
        ({"start": "zero"}, "Unknown vertex in start: 'zero'"),
        ({"start": {}}, "start must name a vertex"),
        ({"edges": [*LOOP, (0, 1, float("nan"))]}, r"weight of edges\[1\] must be a finite number"),
        ({"edges": [(0, 0, None)]}, r"weight of edges\[0\] must be a number"),
        ({"edges": [(0, 0, True)]}, r"weight of edges\[0\] must be a number"),
        ({"edges": [(0, 1, 1), (1, 2, 1), (3, 3, 1)]}, "from the start, 0, comes to a dead end"),
        ({"edges": [(0, float("nan"), 1)]}, r"end of edges\[0\] must name a vertex"),
        ({"edges": [(0, None, 1)]}, r"end of edges\[0\] must name a vertex"),
        ({"edges": [(0, {1}, 1)]}, r"end of edges\[0\] must name a vertex"),
        ({"edges": [(0, 0)]}, r"edges\[0\] must be \(source, target, weight\)"),
        ({"edges": ["abc"]}, r"edges\[0\] must be \(source, target, weight\)"),
        ({"edges": []}, "edges is empty"),
        ({"edges": 5}, "edges must be a list"),
        ({"edges": nx.cycle_graph(3)}, "from 0 to 1 has no attribute 'weight'"),
        ({"edges": [(0, 0, 1e300)], "mean_time": 10**12}, "Rescale the weights"),
    ],
)
def test_bad_input_is_named(keywords, message):
    with pytest.raises(sg.InvalidModel, match=message):
        sg.make_model("GraphStopping" if "stopping" in keywords else "AdversarialStopping", **keywords)


@pytest.mark.parametrize(
    "make",
    [
        lambda: sg.make_model("GraphStopping", stopping=10**19),
        lambda: adversarial(edges=[(0, 0, "1e999999999")]),
        lambda: adversarial(edges=[(0, 0, Fraction(1, each)) for each in range(1, 5000)]),
        lambda: sg.stopping.random_graph(2 * 10**9),
        lambda: sg.stopping.random_ring(10, 10**9),
        lambda: sg.stopping.random_grid(10**5, 10**5),
        lambda: sg.stopping.figure_1(10**9),
        lambda: sg.stopping.figure_2([10**9]),
    ],
)
def test_sizes_past_the_limits_are_refused(make):
    with pytest.raises(sg.TooLarge):
        make()


@pytest.mark.parametrize(
    "generator", [sg.stopping.random_graph, sg.stopping.random_grid, sg.stopping.random_ring]
)
def test_generators_are_seeded_and_strongly_connected(generator):
    assert generator(seed=1) == generator(seed=1) != generator(seed=2)
    assert nx.is_strongly_connected(nx.DiGraph([edge[:2] for edge in generator(seed=1)["edges"]]))


class Colour(enum.IntEnum):
    RED = 77


class Depot:
    def __repr__(self):
        return "depot"


def saved_ring(names, start, folder):
    edges = [(name, names[(at + 1) % len(names)], at * 10**30) for at, name in enumerate(names)]
    problem = adversarial(edges=edges, start=start)
    solution = sg.solve(problem)
    sg.save(problem, folder / "model.sgz")
    sg.save(solution, folder / "solution.sgz")
    again = adversarial(file=folder / "model.sgz")
    assert sg.evaluate(again, sg.load(folder / "solution.sgz")).value == float(solution.value)
    assert (
        sg.stopping.lasso_value(again, [], solution.details["cycle"])
        == solution.value
        == sg.solve(again).value
    )
    return again


def test_names_of_every_usual_kind_are_saved_as_they_are(tmp_path):
    names = [
        1,
        "1",
        2.5,
        Fraction(1, 3),
        False,
        10**40,
        "",
        "\x1b\ud800",
        (1, ("a", None)),
        (),
        b"\xff",
        2j,
        np.int8(9),
    ]
    names += [
        frozenset({"a", (1, b"")}),
        datetime.date(2020, 1, 2),
        datetime.datetime(2020, 1, 2, 3),
        uuid.UUID(int=5),
    ]
    names += [Colour.RED, Decimal("0.1")]
    again = saved_ring(names, names[13], tmp_path)
    assert again.edges.names == tuple(names)
    assert again.start == names[13]


def test_objects_of_a_users_own_class_are_saved_as_distinct_text(tmp_path):
    names = [Depot(), "depot", Depot(), (Depot(), 1)]
    again = saved_ring(names, names[2], tmp_path)
    assert again.edges.names == ("depot #0", "depot", "depot #2", ("depot", 1))
    assert again.start == "depot #2"


def test_a_saved_graph_takes_another_start(tmp_path):
    sg.save(adversarial(start=3), tmp_path / "graph.sgz")
    assert sg.solve(adversarial(file=tmp_path / "graph.sgz", start=0)).value == 11
