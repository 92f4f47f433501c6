"""Graphs as NetworkX, pandas and DIMACS write them, and edges that go both ways."""

import json
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import solvedgym as sg

TRIANGLE = [("a", "b", 9), ("b", "c", 2), ("c", "a", 2)]


def weighted(edges, kind=nx.DiGraph):
    graph = kind()
    graph.add_weighted_edges_from(edges)
    return graph


def edges_of(path=None, text=None, **keywords):
    if text is not None:
        path.write_text(text)
    return list(sg.make_model("GraphStopping", file=path, **keywords).edges)


@pytest.mark.parametrize("delimiter", [" ", ",", "\t", ";"])
@pytest.mark.parametrize("names", [(0, 1), ("a", "b"), ("p", "c")])
def test_networkx_edge_lists(tmp_path, delimiter, names):
    a, b = names
    graph = weighted([(a, b, 2), (b, a, np.float64(0.25)), (b, b, Fraction(1, 3))])
    graph.edges[a, b].update(note="it's {'weight': 7}, no", more={"weight": [8, 9]})
    expected = [(a, b, 2), (b, a, 0.25), (b, b, Fraction(1, 3))]
    for write in (nx.write_edgelist, nx.write_weighted_edgelist):
        write(graph, tmp_path / "g.txt", delimiter=delimiter)
        assert edges_of(tmp_path / "g.txt") == expected


@pytest.mark.parametrize("write", [nx.write_edgelist, nx.write_weighted_edgelist])
def test_an_undirected_grid(tmp_path, write):
    graph = nx.grid_2d_graph(2, 3)
    nx.set_edge_attributes(graph, 1.5, "weight")
    write(graph, tmp_path / "g.edgelist")
    with pytest.raises(sg.InvalidModel, match=r"dead end.*one-way: directed=False"):
        edges_of(tmp_path / "g.edgelist")
    expected = [(str(a), str(b), weight) for a, b, weight in edges_of(edges=graph)]
    assert edges_of(tmp_path / "g.edgelist", directed=False) == expected


def test_edges_that_are_two_way_already_are_not_doubled():
    graph = weighted([*TRIANGLE, ("a", "a", 1), ("a", "b", 9)], nx.MultiGraph)
    assert edges_of(edges=graph, directed=False) == edges_of(edges=graph)
    listed = [(0, 1, 5), (0, 1, 5), (1, 0, 5), (1, 0, 6)]
    assert sorted(edges_of(edges=listed, directed=False)) == sorted([*listed, (1, 0, 5), (0, 1, 6)])


@pytest.mark.parametrize(
    "column",
    [
        {"directed": False},
        {"is_directed": 0},
        {"Both directions?": "yes"},
        {"oneway": "no"},
        {"direction": "both"},
    ],
)
def test_a_column_makes_edges_two_way(tmp_path, column):
    frame = nx.to_pandas_edgelist(weighted(TRIANGLE)).assign(**column)
    expected = edges_of(edges=TRIANGLE, directed=False)
    assert edges_of(tmp_path / "g.csv", frame.to_csv()) == expected
    for orient in ("records", "columns", "split"):
        assert edges_of(tmp_path / "g.json", frame.to_json(orient=orient)) == expected


def test_a_walk_may_go_back_and_forth(tmp_path):
    (path := tmp_path / "g.csv").write_text("source,target,weight,directed\na,b,9,False\nb,c,2,F\nc,a,2,0\n")
    assert sg.solve(sg.make_model("GraphStopping", file=path)).value == 45


@pytest.mark.parametrize("index", [True, False])
@pytest.mark.parametrize("edges", [TRIANGLE, [(0, 1, 4.0), (1, 0, 2.5)]])
def test_a_numbered_header_is_no_edge(tmp_path, edges, index):
    frame = nx.to_pandas_edgelist(weighted(edges)).set_axis(range(3), axis=1)
    assert edges_of(tmp_path / "g.csv", frame.to_csv(index=index)) == edges


def test_row_numbers_without_a_header(tmp_path):
    frame = nx.to_pandas_edgelist(weighted(TRIANGLE))
    assert edges_of(tmp_path / "g.csv", frame.to_csv(header=False)) == TRIANGLE


def test_an_edge_from_0_to_1_of_weight_2_is_no_header(tmp_path):
    assert edges_of(tmp_path / "g.csv", "0,1,2\n1,0,3\n") == [(0, 1, 2), (1, 0, 3)]


def test_dimacs(tmp_path):
    text = "c tiny\nc\n\np sp 2 2\nc arcs\na 1 2 4\na 2 1 -2\n"
    assert edges_of(tmp_path / "g.gr", text) == [(1, 2, 4), (2, 1, -2)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("p sp 2 3\na 1 2 4\na 2 1 2\n", "declares 3 arcs, but the file has 2"),
        ("p sp 2 1\na 1 3 4\n", "line 2: .*from 1 to 2"),
        ("p max 2 1\nn 1 s\na 1 2 4\n", "DIMACS file of the kind 'max'"),
        ("0 1 {'weight': 1}\n1 0 {}\n", "line 2: This edge has no attribute 'weight'"),
        ("0 1 {'weight': exit()}\n", "must be a finite number"),
        ("New York Boston {'weight': 1}\n", "not two names"),
        (",from,to,weight\n0,0,1,4\n1,1,0,2\nAll,1,1,6\n", "line 4: 'All' .*totals"),
        ("0 1\n1 0\n", "no weights"),
        ("0,1,2\n0,1,4\n1,0,2\n", "header that numbers the columns"),
        ("from,to,weight,directed\na,b,1,maybe\n", "line 2: .*true or false"),
        ("from,to,weight,direction\na,b,1,forward\nb,c,1,reverse\n", "line 3: .*'reverse'"),
        ("from,to,weight,probability\na,a,1,0.5\n", "'probability' may change"),
        (nx.to_pandas_adjacency(weighted(TRIANGLE)).to_csv(), "adjacency matrix"),
        (json.dumps(nx.adjacency_data(weighted(TRIANGLE))), "adjacency JSON"),
    ],
)
def test_refusals_name_the_cause(tmp_path, text, message):
    with pytest.raises(sg.InvalidModel, match=message):
        edges_of(tmp_path / "g.txt", text)


@pytest.mark.parametrize(
    ("write", "kind"),
    [
        (nx.write_gml, "GML"),
        (nx.write_gexf, "GEXF"),
        (nx.write_pajek, "Pajek"),
        (nx.write_adjlist, "adjacency list"),
        (nx.write_multiline_adjlist, "adjacency list"),
    ],
)
def test_networkx_formats_that_are_not_read(tmp_path, write, kind):
    write(weighted(TRIANGLE), tmp_path / "graph")
    with pytest.raises(sg.InvalidModel, match=f"{kind}.*not read"):
        edges_of(tmp_path / "graph")


@pytest.mark.parametrize(
    "text", ["0,1,2\n0,2,1\n1,2,3\n2,0,1\n", "0,1,2\n0,2,1\n1,0,2\n1,2,5\n2,0,1\n2,1,5\n"]
)
def test_a_first_edge_that_the_graph_plainly_lacks_is_no_header(tmp_path, text):
    assert edges_of(tmp_path / "g.csv", text) == [tuple(map(int, line.split(","))) for line in text.split()]


def test_a_dead_end_shows_nothing_in_what_may_be_undirected(tmp_path):
    with pytest.raises(sg.InvalidModel, match="header that numbers the columns"):
        edges_of(tmp_path / "g.csv", "0,1,2\n2,0,5\n2,1,3\n")


@pytest.mark.parametrize(
    "written",
    [
        lambda graph: "\n".join(nx.generate_edgelist(graph)),
        lambda graph: json.dumps(nx.node_link_data(graph, edges="edges")),
        lambda graph: nx.to_pandas_edgelist(graph).to_json(orient="records"),
        lambda graph: "\n".join(nx.generate_graphml(graph)),
    ],
)
def test_attributes_count_as_columns_do(tmp_path, written):
    two_way = nx.DiGraph([("a", "b", {"weight": 4, "oneway": False})])
    path = tmp_path / ("g.graphml" if written(two_way).startswith("<") else "g.txt")
    assert edges_of(path, written(two_way)) == [("a", "b", 4), ("b", "a", 4)]
    with pytest.raises(sg.InvalidModel, match=r"'probability' may change .*as_is=True"):
        edges_of(path, written(nx.DiGraph([("a", "a", {"weight": 4, "probability": 0.5})])))
    assert list(sg.make_model("GraphStopping", file=path, as_is=True).edges) == [("a", "a", 4)]
