"""The picture of a planner's bounds."""

import pytest

import solvedgym as sg
from solvedgym.envs.bounds_plot import plot_bounds


@pytest.fixture(scope="module")
def solutions():
    model = sg.make_model("solvedgym/MABC-v0")
    return [sg.solve(model, "pbvi"), sg.solve(model, "lp")]


def labels(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_the_curves_are_the_history_and_the_final_bounds(solutions):
    found = solutions[0]
    figure = plot_bounds(solutions)
    lower, upper, exact, _ = (list(line.get_ydata()) for line in figure.axes[0].lines)
    assert lower == [row[1] for row in found.history] + [found.lower]
    assert upper == [row[2] for row in found.history] + [found.upper]
    assert exact == [solutions[1].lower]
    assert figure.axes[1].lines[0].get_ydata()[-1] == found.gap
    assert labels(figure) == ["pbvi", "lp"]


@pytest.mark.filterwarnings("error")
def test_an_exact_solution_is_saved_under_any_name(solutions, tmp_path):
    figure = plot_bounds({"$\\nonsense$": solutions[1]}, tmp_path / "bounds.png")
    assert labels(figure) == ["$\\nonsense$"]
    assert (tmp_path / "bounds.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("wrong", [[], None, "pbvi", [1], {"a": 1}])
def test_only_solutions_are_plotted(wrong):
    with pytest.raises(sg.InvalidModel, match="solutions must be"):
        plot_bounds(wrong)


@pytest.mark.parametrize(
    ("name", "message"), [("bounds.txt", "ends in .png"), ("no/bounds.png", "Cannot write")]
)
def test_a_bad_path_is_named(solutions, tmp_path, name, message):
    with pytest.raises(sg.InvalidModel, match=message):
        plot_bounds(solutions[0], tmp_path / name)
