"""The report as one HTML page, with its figures inline and no script."""

import math
import warnings
from collections.abc import Iterator
from importlib import resources

import matplotlib.style

from solvedgym.agents.named import RANDOM
from solvedgym.experiments.records import Instance
from solvedgym.experiments.report import curves, explanations, figures, markup, notes, tables
from solvedgym.experiments.report.comparisons import Comparisons
from solvedgym.experiments.report.figures import Colours
from solvedgym.experiments.report.markup import section, swatch, text
from solvedgym.experiments.report.summary import MEASURES, Measure, Result, Summary

# Text stays text, and equal runs give equal pages.
_SVG = {"svg.fonttype": "none", "svg.hashsalt": "solvedgym"}
_WIDTH = 11.0  # inches, of a row of figures
_MEANINGS = {
    "return": "The share of the distance from random play (0) to the optimum (1) that a final policy closes.",
    "exploitability": "Against the policy's own worst opponent: 1 is unexploitable, 0 is as exploitable as "
    "random play, and -1 twice as much.",
}


def page(comparisons: Comparisons) -> str:
    summary = comparisons.summary
    title = text(summary.configuration.suite or "Planners against learners")
    style = resources.files(__package__).joinpath("page.css").read_text(encoding="utf-8")
    with matplotlib.style.context(["default", _SVG]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not")  # the browser draws text
        body = "\n".join(_body(comparisons, figures.colours(summary.configuration)))
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{title} · solvedgym</title>
<style>{style}</style>
</head>
<body><main>
<header><p class="brand">solvedgym report</p><h1>{title}</h1><p>{_facts(summary)}</p></header>
{body}
</main></body>
</html>
"""


def _facts(summary: Summary) -> str:
    exact = sum(result.exact for result in summary.results)
    facts = {
        "environments": len(summary.scales),
        "methods": len(summary.configuration.methods),
        "runs": len(summary.runs),
        "exact results": f"{exact} of {len(summary.results)}",
    }
    return " ".join(f'<span class="fact">{name} <b>{count}</b></span>' for name, count in facts.items())


def _body(comparisons: Comparisons, colour: Colours) -> Iterator[str]:
    summary = comparisons.summary
    yield markup.notes(notes.notes(summary))
    if len(summary.scales) > 1 and summary.results:
        about = "Random play scores 0 and optimal play 1. Cells are means over seeds, with 95% intervals."
        yield section("Every environment", about, _score_grid(summary, colour))
    yield from (_scores(comparisons, measure, colour) for measure in MEASURES if summary.aggregates[measure])
    if comparisons.improvements:
        about = (
            "The chance that a run of the row's method beats a run of the column's, on a random environment "
            "that both play. It says how often, not by how much. A cell is shaded if its 95% interval "
            "leaves out 0.5."
        )
        grids = (_improvements(comparisons, measure, colour) for measure in MEASURES)
        yield section("Probability of improvement", about, *grids)
    yield from (_environment(comparisons, env, colour) for env in summary.configuration.envs)
    if timed := dict.fromkeys(result.method for result in summary.results if result.seconds > 0):
        about = "Diamonds are planners and circles are learners. Scoring is not counted."
        about += " Hollow marks are published, from another machine." * bool(summary.published)
        title, size = "CPU time" if summary.published else "Time", (_WIDTH, 0.5 + 0.28 * len(summary.scales))
        legend = " ".join(f"<span>{swatch(colour[method])}{text(method)}</span>" for method in timed)
        drawing = markup.figure(title, "of one run", size, figures.times, summary, colour)
        yield section(
            "Planning time against training time", about, drawing, f'<p class="legend">{legend}</p>'
        )
    yield _settings(summary)


def _scores(comparisons: Comparisons, measure: Measure, colour: Colours) -> str:
    ranked = tables.ranked(summary := comparisons.summary, measure)
    size = _WIDTH / 2, max(2.2, 0.7 + 0.28 * len(ranked))
    caption = "with its 95% interval; ticks are single environments"
    means = markup.figure("Interquartile mean", caption, size, figures.aggregates, summary, measure, colour)
    caption = "the share of runs above each threshold"
    shares = markup.figure(
        "Performance profile:", caption, size, figures.profiles, comparisons, measure, colour
    )
    table = markup.table(tables.aggregate_table(comparisons, measure), [colour[one.method] for one in ranked])
    charts = f'<div class="charts">{means}{shares}</div>'
    return section(tables.TITLES[measure].capitalize(), _MEANINGS[measure], charts, table)


def _heads(names: list[str], colour: Colours, corner: str = "") -> list[str]:
    return [f"<th>{corner}</th>", *(f"<th>{swatch(colour[name])}<br>{text(name)}</th>" for name in names)]


def _score_grid(summary: Summary, colour: Colours) -> str:
    names = [method.name for method in summary.configuration.methods if method.name != RANDOM]
    lines = [_heads(names, colour)]
    for at, env in enumerate(summary.scales):
        results = {result.method: result for result in summary.results_on(env)}
        for measure in (measures := summary.measures(env)):
            title = f'<a href="#env-{at}">{text(env)}</a>' + f"<small>{measure}</small>" * (len(measures) > 1)
            cells = (_score_cell(summary, results.get(name), measure) for name in names)
            lines.append([f"<td>{title}</td>", *cells])
    return markup.grid(lines, "matrix")


def _score_cell(summary: Summary, result: Result | None, measure: Measure) -> str:
    if result is None:
        return "<td></td>"
    score = result.score(measure)[0] or 0.0
    figure = tables.score(summary, result, measure).replace("at least", "&ge;").replace("at most", "&le;")
    return markup.shaded(figure, score**3 if score > 0 else score)  # most scores are near 1


def _improvements(comparisons: Comparisons, measure: Measure, colour: Colours) -> str:
    cells = {}
    for each in (each for each in comparisons.improvements if each.measure == measure):
        chances = [each.probability, *(end for end in (each.low, each.high) if end is not None)]
        clear = len(chances) > 1 and not chances[1] <= 0.5 <= chances[2]
        opposite = [1 - chances[0], *(1 - end for end in chances[:0:-1])]
        for pair, shown in ((each.method, each.other), chances), ((each.other, each.method), opposite):
            cells[pair] = markup.shaded(tables.share(*shown, digits=2), clear * (2 * shown[0] - 1))
    if not (names := list(dict.fromkeys(name for name, _ in cells))):
        return ""
    rows = (
        [f"<td>{swatch(colour[name])}{text(name)}</td>", *(cells.get((name, x), "<td></td>") for x in names)]
        for name in names
    )
    return markup.grid([_heads(names, colour, f"<b>By {measure}</b>"), *rows], "matrix")


def _environment(comparisons: Comparisons, env: Instance, colour: Colours) -> str:
    results = (summary := comparisons.summary).results_on(env.name)
    about, anchor = f"{env.id} · {tables.optimum(summary, env.name)}", list(summary.scales).index(env.name)
    if not results:
        return section(env.name, about, "<p>No run has finished.</p>", anchor=f"env-{anchor}")
    charts = [("Regret", "in training; bands span the seeds", curves.regrets)]
    if any(math.isinf(result.regret) for result in results):
        charts = [("Return", "in training; bands span the seeds", curves.values)]
    if "exploitability" in summary.measures(env.name):
        floors = any(result.exploitability is None for result in results)
        charts.append(
            ("Exploitability", "in training" + "; dotted is a floor" * floors, curves.exploitabilities)
        )
    if any(explanations.explained(summary, env.name)):
        charts.append(("Where it is lost:", "the final policy's regret so far", explanations.by_step))
    size = (_WIDTH / len(charts), 2.9)
    drawn = "".join(
        markup.figure(title, caption, size, draw, summary, env.name, colour)
        for title, caption, draw in charts
    )
    return section(
        env.name,
        about,
        f'<div class="charts">{drawn}</div>',
        markup.table(tables.env_table(summary, env.name), [colour[result.method] for result in results]),
        markup.notes(notes.cautions(comparisons, env.name)),
        _mistakes(summary, env, colour),
        anchor=f"env-{anchor}",
    )


def _mistakes(summary: Summary, env: Instance, colour: Colours) -> str:
    parts = []
    for method, runs in explanations.explained(summary, env.name):
        median = explanations.median(runs)
        assert median.losses is not None
        about = f"seed {median.seed}" + ", whose regret is the median" * (len(runs) > 1)
        about += "" if median.losses.exact else " (sampled)"
        rows = explanations.mistake_rows(median.losses)
        title = f"<h3>{swatch(colour[method])}Where {text(method)} loses <small>{about}</small></h3>"
        parts.append(title + (markup.table(rows) if rows else "<p>No mistakes.</p>"))
    opening = '<details class="losses"' + " open" * (len(parts) == 1)
    return f"{opening}><summary>Costliest mistakes</summary>{''.join(parts)}</details>" if parts else ""


def _settings(summary: Summary) -> str:
    def listed(versions: dict[str, list[str]]) -> str:
        return ", ".join(f"{name} {'/'.join(seen)}" for name, seen in versions.items())

    setup, published = summary.configuration, summary.published
    pairs = [
        (
            "scored",
            "each network's most likely action" if setup.deterministic else "each policy's distribution",
        ),
        ("versions", listed(notes.versions(summary.runs))),
        ("published versions", listed(published.versions) if published else ""),
        *((env.name, f"{env.id}, {env.steps:,} steps, model {env.model}") for env in setup.envs),
        *((m.name, f"{m.kind} {m.source}, seeds {list(m.seeds)} {m.options or ''}") for m in setup.methods),
    ]
    terms = "".join(f"<dt>{text(name)}</dt><dd>{text(value)}</dd>" for name, value in pairs if value)
    return section("Settings", f"Experiment {summary.own.digest}", f"<dl>{terms}</dl>")
