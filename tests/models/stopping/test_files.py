"""CSV, JSON and GraphML."""

import json
import random
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import solvedgym as sg
from tests.planners.stopping import brute
from tests.planners.stopping.support import adversarial, fewer, kinds, seeds

SUFFIXES = [".csv", ".json", ".graphml"]
NAMES = ["Köln", "a,b", 'say "hi"', "=SUM(A1)", "<x & y>", "007", "1.5", "two words"]
ROUTE = [("Köln", "Bonn", Fraction(3, 2)), ("Bonn", "Köln", -2)]
KEY = '<key id="w" for="edge" attr.name="weight"/>'
EDGE = '<edge source="a" target="a"><data key="w">1</data></edge>'


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("graphs")


def graphml(body, keys=KEY, default="directed"):
    return f'<graphml>{keys}<graph edgedefault="{default}">\n{body}</graph></graphml>'


def read(folder, name, content, **keywords):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return adversarial(file=folder / name, **keywords)


@pytest.mark.parametrize("suffix", [*SUFFIXES, ".graphml.gz"])
@fewer
@given(seeds, kinds, st.booleans())
def test_round_trip(folder, suffix, seed, kind, named):
    names = NAMES if named else range(8)
    problem = adversarial(
        edges=[(names[a], names[b], weight) for a, b, weight in brute.random_edges(seed, kind)]
    )
    sg.write(problem, folder / f"graph{suffix}")
    assert list(adversarial(file=folder / f"graph{suffix}").edges) == list(problem.edges)


def test_json_holds_the_whole_model_and_serves_both_ids(folder):
    known = sg.make_model(
        "GraphStopping", edges=[(0, (1, 2), 1), ((1, 2), 0, 2)], start=(1, 2), stopping={3: "1/3", 4: "2/3"}
    )
    sg.write(known, folder / "known.json")
    again = sg.make_model("GraphStopping", file=folder / "known.json")
    assert (again.start, again.stopping, list(again.edges)) == ((1, 2), known.stopping, list(known.edges))
    assert adversarial(file=folder / "known.json", mean_time=2).start == (1, 2)


@pytest.mark.parametrize(
    "content",
    [
        "source,target,weight\nKöln,Bonn,1.5\nBonn,Köln,-2\n",
        "Köln,Bonn,3/2\nBonn,Köln,-2",
        "Köln Bonn 1.5\nBonn Köln -2\n",
        "Routes\r\n\r\nWeight;Note;To;From\r\n1,5;x;Bonn;Köln\r\n-2;;Köln;Bonn\r\n".encode("cp1252"),
        "Source\tTarget\tWeight\nKöln\tBonn\t1.5\nBonn\tKöln\t-2\n".encode("utf-16"),
    ],
)
@pytest.mark.filterwarnings("ignore::UnicodeWarning")
def test_tables_as_people_save_them(folder, content):
    assert list(read(folder, "route.csv", content).edges) == ROUTE


@pytest.mark.parametrize("header", ["", "source;target;weight\n"])
@pytest.mark.parametrize("separator", [";", "\t"])
@pytest.mark.parametrize(("name", "weight", "other"), [("0,1", "1.234", "2.5"), ("0.1", "1,234", "2,5")])
def test_only_weights_choose_the_decimal_mark(folder, header, separator, name, weight, other):
    def table(last):
        return f"{header}{name};b;{weight}\nb;{name};{last}\n".replace(";", separator)

    with pytest.raises(sg.InvalidModel, match="a decimal mark or a thousands separator"):
        read(folder, "marks.csv", table(2))
    assert list(read(folder, "marks.csv", table(other)).edges) == [
        (name, "b", Fraction("1.234")),
        ("b", name, 2.5),
    ]


@pytest.mark.parametrize("style", ["%.1f", "%.18e"])
def test_vertices_saved_as_floats_keep_their_numbers(folder, style):
    np.savetxt(folder / "floats.csv", [[0, 12, 1.5], [12, 0, -2]], fmt=style, delimiter=",")
    assert list(adversarial(file=folder / "floats.csv", start=12).edges) == [(0, 12, 1.5), (12, 0, -2)]


def test_one_number_in_two_spellings_does_not_split_a_vertex(folder):
    with pytest.raises(sg.InvalidModel, match=r"'2' and '2\.0' may be one vertex or two"):
        read(folder, "split.csv", "1,2,1\n2.0,1,30\n2,2,0\n")


def test_a_bad_first_weight_is_not_taken_for_a_header(folder):
    with pytest.raises(sg.InvalidModel, match=r"line 1: .*'weight' must be a number, not 'NaN'"):
        read(folder, "first.csv", "0,1,NaN\n1,0,2\n")


@pytest.mark.parametrize("start", [1, "1"])
def test_a_numbered_vertex_is_found_by_number_or_text(folder, start):
    assert read(folder, "numbers.csv", "0,1,5\n1,0,6\n", start=start).start == 1
    assert read(folder, "mixed.csv", "x,1,5\n1,x,6\n", start=start).start == "1"


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_what_networkx_writes(folder, kind):
    graph = kind(start="b", mean_time=2.5)
    graph.add_weighted_edges_from([("a", "b", 1), ("a", "b", 0.1), ("b", "b", -3), ("b", "a", 7)])
    nx.write_graphml(graph, folder / "theirs.graphml")
    links = {"nodes": [], "directed": graph.is_directed(), "graph": graph.graph}
    links["links"] = [{"source": a, "target": b, **data} for a, b, data in graph.edges(data=True)]
    for found in (
        adversarial(file=folder / "theirs.graphml"),
        read(folder, "theirs.json", json.dumps(links)),
    ):
        assert sorted(found.edges) == sorted(adversarial(edges=graph).edges)
        assert (found.start, found.mean_time) == ("b", 2.5)


def test_a_networkx_graph_and_its_files_number_vertices_alike(folder):
    graph = nx.DiGraph()
    graph.add_nodes_from("abc")
    graph.add_weighted_edges_from(
        [("a", "c", 0), ("b", "b", 1), ("b", "a", 9), ("c", "c", -5), ("c", "b", 2)]
    )
    problem = adversarial(edges=graph)
    best = sg.solve(problem)
    nx.write_graphml(graph, folder / "by_networkx.graphml")
    sg.write(problem, folder / "by_us.json")
    for name in "by_networkx.graphml", "by_us.json":
        again = adversarial(file=folder / name)
        assert again.graph.names == problem.graph.names
        assert sg.evaluate(again, best).regret == 0


def test_networkx_reads_what_is_written(folder):
    sg.write(adversarial(edges=[*ROUTE, ("Köln", "Bonn", 4)]), folder / "ours.graphml")
    assert sorted(nx.read_graphml(folder / "ours.graphml").edges(data="weight")) == sorted(
        [*ROUTE, ("Köln", "Bonn", 4)]
    )


def test_graphml_defaults_mixed_directions_and_foreign_elements(folder):
    keys = (
        '<key id="w" attr.name="Weight"><default>2</default></key><key id="d" for="edge" attr.name="look"/>'
    )
    shape = '<data key="d"><y:edge xmlns:y="urn:shapes" source="x" target="y">9</y:edge></data>'
    body = f'<edge source="a" target="b">{shape}</edge>'
    body += '<edge source="b" target="c" directed="true"><data key="w">5</data></edge>'
    found = read(folder, "mixed.graphml", graphml(body, keys, "undirected"))
    assert list(found.edges) == [("a", "b", 2), ("b", "a", 2), ("b", "c", 5)]


@pytest.mark.parametrize(
    ("declared", "actual"), [("ISO-8859-2", "iso-8859-2"), ("UTF-8", "utf-16"), ("UTF-8", "utf-8-sig")]
)
def test_graphml_encodings(folder, declared, actual):
    text = f'<?xml version="1.0" encoding="{declared}"?>' + graphml(EDGE.replace('"a"', '"Łódź"'))
    assert read(folder, "coded.graphml", text.encode(actual)).start == "Łódź"


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("g.csv", "source,target,weight\na,a,1\na,b,NaN\n", "line 3.*weight"),
        ("g.csv", "source,target,weight\na,a,1\na,,2\n", "line 3.*lacks its source or its target"),
        ("g.csv", "source,target,cost\na,a,1\n", "No column is named 'weight'"),
        ("g.csv", "a,a,1,5\n", "more than three cells"),
        ("g.csv", "source,target,weight\n", "edges is empty"),
        (
            "g.csv",
            "source,target,weight,type\na,b,1,Undirected\nb,a,1,sideways\n",
            "line 3.*directed or undirected",
        ),
        ("g.json", '{"vertices": 3}', "must hold"),
        ("g.json", '{"edges": [[0, 0, 1]], "strat": 0}', "Did you mean 'start'"),
        ("g.json", '{"nodes": [], "edges": []}', "one-way"),
        (
            "g.json",
            '{"nodes": [], "directed": true, "links": [{"source": 0, "target": 0}]}',
            "must have a source",
        ),
        ("g.graphml", '<!DOCTYPE g [<!ENTITY a "b">]>' + graphml(EDGE), "DOCTYPE"),
        ("g.graphml", graphml(EDGE.replace("1", "&a;")), "undefined entity: line 2"),
        ("g.graphml", graphml(EDGE.replace("1", "NaN")), "line 2: The weight must be a finite number"),
        ("g.graphml", graphml('<edge source="a" target="a"/>'), "line 2: This edge has no weight"),
        ("g.graphml", graphml(EDGE, default="sideways"), "one-way"),
        ("g.graphml", graphml("<node id='n'><graph/></node>" + EDGE), "nested graphs"),
        ("g.graphml", graphml("<hyperedge/>" + EDGE), "Hyperedges"),
        ("g.graphml", graphml(EDGE)[:-9], "not well-formed"),
        ("g.graphml", '<?xml version="1.0" encoding="shift_jis"?>' + graphml(EDGE), "not well-formed"),
        ("g.xml", "<html/>", "no GraphML edges"),
    ],
)
def test_bad_files_are_named(folder, name, content, message):
    with pytest.raises(sg.InvalidModel, match=f"{name}.*{message}"):
        read(folder, name, content)


def test_a_tables_undirected_edges_go_both_ways(folder):
    found = read(folder, "gephi.csv", "Source,Target,Type,Weight\na,b,Undirected,1\nb,c,Directed,2\n")
    assert list(found.edges) == [("a", "b", 1), ("b", "a", 1), ("b", "c", 2)]


@pytest.mark.parametrize("content", ["<a>" * 10_000, graphml(EDGE.replace("1", "1e999999999"))])
def test_graphml_past_the_limits(folder, content):
    with pytest.raises(sg.TooLarge):
        read(folder, "huge.graphml", content)


def test_names_that_print_alike_are_not_merged(folder):
    with pytest.raises(sg.InvalidModel, match="print alike"):
        sg.write(adversarial(edges=[(1, "1", 0), ("1", 1, 0)]), folder / "alike.csv")


@pytest.mark.filterwarnings("ignore::UnicodeWarning")
@pytest.mark.parametrize("suffix", SUFFIXES)
@fewer
@given(seeds)
def test_mangled_files_give_a_model_or_a_clear_error(folder, suffix, seed):
    rng, path = random.Random(seed), folder / f"mangled{suffix}"
    sg.write(adversarial(), path)
    clean = path.read_bytes()
    for _ in range(4):
        content = bytearray(clean)
        for _ in range(rng.randint(1, 4)):
            at, source = rng.randrange(len(content) + 1), rng.randrange(len(clean))
            patch = rng.choice(
                [b"", rng.randbytes(1), clean[source : source + 30], b"null", b"{}", b"[", b"\n", b"-"]
            )
            content[at : at + rng.choice([0, 1, 1, 20])] = patch
        path.write_bytes(content)
        try:
            found = adversarial(file=path)
        except (sg.InvalidModel, sg.TooLarge) as error:
            found = error
        assert path.name in str(found) if isinstance(found, Exception) else found.graph.degrees.min() >= 1
