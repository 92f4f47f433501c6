"""The report as one HTML page, with its figures inline and no script."""

import html
import io
import itertools
import warnings
from collections.abc import Callable, Iterator, Sequence
from importlib import resources
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure

from solvedgym.core.printable import printable
from solvedgym.experiments.records import Instance, Run
from solvedgym.experiments.report import explanations, figures, tables
from solvedgym.experiments.report.figures import Colours
from solvedgym.experiments.report.summary import Summary

_SVG = {
    "svg.fonttype": "none",
    "svg.hashsalt": "solvedgym",
}  # text stays text, and equal runs give equal pages
_NO_METADATA = dict.fromkeys(("Creator", "Date", "Format", "Type"))


def page(summary: Summary, runs: Sequence[Run]) -> str:
    title = _text(summary.configuration.suite or "Planners against learners")
    style = resources.files(__package__).joinpath("page.css").read_text(encoding="utf-8")
    with matplotlib.style.context(["default", _SVG]), warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore", "Glyph|Matplotlib currently does not support"
        )  # the browser draws text
        body = "\n".join(_body(summary, runs, figures.colours(summary.configuration)))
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
<header><p class="brand">solvedgym report</p><h1>{title}</h1><p>{_overview(summary, runs)}</p></header>
{body}
</main></body>
</html>
"""


def _text(value: object) -> str:
    return html.escape(printable(value))


def _overview(summary: Summary, runs: Sequence[Run]) -> str:
    exact = sum(result.exact for result in summary.results)
    facts = {
        "environments": len(summary.scales),
        "methods": len(summary.configuration.methods),
        "runs": len(runs),
        "exact results": f"{exact} of {len(summary.results)}",
    }
    return " ".join(f'<span class="fact">{name} <b>{count}</b></span>' for name, count in facts.items())


def _body(summary: Summary, runs: Sequence[Run], colour: Colours) -> Iterator[str]:
    if notes := tables.notes(summary, runs):
        yield f'<ul class="notes">{"".join(f"<li>{_text(note)}</li>" for note in notes)}</ul>'
    if summary.aggregates:
        ranked = sorted(summary.aggregates, key=lambda aggregate: aggregate.iqm, reverse=True)
        caption = (
            "Dots are interquartile means over all environments and seeds, bars are 95% stratified "
            "bootstrap intervals, and ticks are single environments."
        )
        yield _section(
            "Normalised scores",
            _figure(caption, (10, 0.7 + 0.32 * len(ranked)), figures.aggregates, summary, colour),
            _table(
                [tables.aggregate_cells(summary, each) for each in ranked],
                [colour[e.method] for e in ranked],
            ),
        )
    for env in summary.configuration.envs:
        yield _environment(summary, env, colour)
    if timed := dict.fromkeys(result.method for result in summary.results if result.seconds > 0):
        caption = "Diamonds are planners and circles are learners. Scoring is not counted."
        legend = " ".join(f"<span>{_swatch(colour[method])}{_text(method)}</span>" for method in timed)
        yield _section(
            "Planning time against training time",
            _figure(caption, (10, 0.5 + 0.32 * len(summary.scales)), figures.times, summary, colour),
            f'<p class="legend">{legend}</p>',
        )
    yield _settings(summary, runs)


def _environment(summary: Summary, env: Instance, colour: Colours) -> str:
    results = [result for result in summary.results if result.env == env.name]
    about = f'<p class="about">{_text(env.id)} · {tables.optimum(summary, env.name)}</p>'
    if not results:
        return _section(env.name, about, "<p>No run has finished.</p>")
    charts = {"Expected return. The solid level is the optimum; bands span the seeds.": figures.values}
    if any(result.exploitability is not None for result in results):
        charts["Exploitability: what the policy loses to its worst opponent."] = figures.exploitabilities
    if any(result.exploitability is None and result.exploitability_floor is not None for result in results):
        charts["Exploitability floor: what the best opponent found takes."] = figures.floors
    size = (10 / len(charts), 2.9)
    drawn = "".join(
        _figure(caption, size, draw, summary, env.name, colour) for caption, draw in charts.items()
    )
    table = _table(tables.env_table(summary, env.name), [colour[result.method] for result in results])
    return _section(
        env.name, about, f'<div class="charts">{drawn}</div>', table, *_losses(summary, env, colour)
    )


def _losses(summary: Summary, env: Instance, colour: Colours) -> Iterator[str]:
    for method, runs in explanations.explained(summary, env.name):
        median, several = runs[len(runs) // 2], len(runs) > 1
        assert median.losses is not None
        caption = "Regret by step" + f", the mean of {len(runs)} seeds" * several
        caption += "." if all(run.losses and run.losses.exact for run in runs) else " (sampled)."
        drawing = _figure(caption, (10, 1.7), explanations.by_step, runs, colour[method])
        about = "Costliest mistakes" + f" of seed {median.seed}, whose regret is the median" * several
        rows = explanations.mistake_rows(median.losses)
        table = f'<p class="legend">{about}:</p>{_table(rows)}' if rows else "<p>No mistakes.</p>"
        title = f"<h3>{_swatch(colour[method])}Where {_text(method)} loses</h3>"
        yield f'<div class="losses">{title}{drawing}{table}</div>'


def _settings(summary: Summary, runs: Sequence[Run]) -> str:
    setup = summary.configuration
    lines = {
        "experiment": setup.digest,
        "scored": "each network's most likely action"
        if setup.deterministic
        else "each policy's distribution",
        "versions": ", ".join(f"{name} {'/'.join(seen)}" for name, seen in tables.versions(runs).items()),
    }
    pairs = [
        *lines.items(),
        *((env.name, f"{env.id}, {env.steps:,} steps, model {env.model}") for env in setup.envs),
        *((m.name, f"{m.kind} {m.source}, seeds {list(m.seeds)} {m.options or ''}") for m in setup.methods),
    ]
    terms = "".join(f"<dt>{_text(name)}</dt><dd>{_text(value)}</dd>" for name, value in pairs)
    return _section("Settings", f"<dl>{terms}</dl>")


def _section(title: str, *parts: str) -> str:
    return f"<section><h2>{_text(title)}</h2>\n{''.join(parts)}</section>"


def _figure(caption: str, size: tuple[float, float], draw: Callable[..., None], *subject: Any) -> str:
    figure, file = Figure(size, layout="constrained"), io.StringIO()
    draw(figure.add_subplot(), *subject)
    figure.savefig(file, format="svg", metadata=_NO_METADATA)
    drawing = file.getvalue().partition("<svg")[2]
    return (
        f'<figure><svg role="img" aria-label="{caption}"{drawing}<figcaption>{caption}</figcaption></figure>'
    )


def _swatch(colour: str) -> str:
    return f'<i class="swatch" style="background:{colour}"></i>'


def _table(rows: list[dict[str, str]], colours: Sequence[str] = ()) -> str:
    def cell(tag: str, column: str, content: str) -> str:
        return (
            f'<{tag} class="number">{content}</{tag}>'
            if column in (*tables.NUMERIC, "chance", "cost")
            else f"<{tag}>{content}</{tag}>"
        )

    lines = ["".join(cell("th", column, column) for column in rows[0])]
    for row, colour in itertools.zip_longest(rows, colours):
        cells = {column: _text(content) for column, content in row.items()}
        if colour is not None:
            cells["method"] = _swatch(colour) + cells["method"]
            cells["scoring"] = f'<span class="badge {row["scoring"].split()[0]}">{cells["scoring"]}</span>'
        lines.append("".join(cell("td", column, content) for column, content in cells.items()))
    return f'<div class="scroll"><table>{"".join(f"<tr>{line}</tr>" for line in lines)}</table></div>'
