"""The generated blocks of docs/results.md, each between `<!-- name -->` and `<!-- /name -->`."""

import re
from pathlib import Path

from benchmarks.results import data
from solvedgym.experiments.records import PLANNER
from solvedgym.experiments.report import explanations, tables
from solvedgym.experiments.report.summary import MEASURES

PAGE = Path(__file__).parents[2] / "docs" / "results.md"


def blocks(suites=None):
    suites = suites or data.suites()
    return {
        "scores": "\n\n".join(part for suite in suites for part in _scores(suite)),
        "times": "\n\n".join(part for suite in suites for part in _times(suite)),
        **{f"losses {model}": "\n\n".join(_losses(suites, model)) for model in data.MODELS},
    }


def filled(text, suites=None):
    for name, block in blocks(suites).items():
        before, opening, rest = text.partition(f"<!-- {name} -->")
        _, closing, after = rest.partition(f"<!-- /{name} -->")
        if not closing:
            raise SystemExit(f"{PAGE} has no <!-- {name} --> ... <!-- /{name} --> block")
        text = f"{before}{opening}\n\n{block}\n\n{closing}{after}"
    return text


def write():
    from benchmarks.results import pictures  # loads Matplotlib

    suites = data.suites()
    PAGE.write_text(filled(PAGE.read_text(encoding="utf-8"), suites), encoding="utf-8")
    pictures.draw_all(suites, PAGE.parent / "images")


def _table(header, rows):
    first, *rest = ("| " + " | ".join(row) + " |" for row in (header, *rows))
    return "\n".join([first, "|" + "---|" * len(header), *rest])


def _scores(suite):
    summary, setup = suite.summary, suite.summary.configuration
    best = {env: suite.ranking(env, suite.measure(env))[0].score(suite.measure(env))[0] for env in suite.envs}
    steps = " or ".join(f"{each:,}" for each in sorted({env.steps for env in setup.envs}))
    seeds, weakest = max(len(method.seeds) for method in setup.methods), min(best, key=best.get)
    lacking = summary.missing + sum(run.error is not None for run in summary.runs)
    yield f"### {suite.name}"
    yield (
        f"Each learner has {steps} steps and {seeds} seeds. Counting games by exploitability, the best "
        f"learner's score runs from {best[weakest]:.3f}, on `{weakest}`, to {max(best.values()):.3f}. It is "
        f"above 0.9 on {sum(score > 0.9 for score in best.values()) or 'none'} of the {len(best)} instances."
        + f" **{lacking} of the suite's {len(list(setup.runs()))} runs are missing.**"
        * bool(lacking)
    )
    methods = [PLANNER, *suite.agents]
    rows = [
        [
            f"`{env}`" + f", {measure}" * (suite.measure(env) != "return"),
            *_score_cells(suite, env, measure, methods),
        ]
        for env in suite.envs
        for measure in summary.measures(env)
    ]
    for measure in MEASURES:
        cells = {
            each.method: tables.share(each.iqm, each.low, each.high)
            + f" on {each.envs}" * (each.envs < len(tables.envs_of(summary, measure)))
            for each in summary.aggregates[measure]
        }
        rows += [[f"**IQM**, {measure}", *(cells.get(method, "") for method in methods)]] * bool(cells)
    yield _table(["Instance", *methods], rows)
    yield f"![Learning curves and performance profiles on {suite.name}](images/results-{suite.name}.png)"


def _score_cells(suite, env, measure, methods):
    results = suite.results(env)
    scores = {each.method: round(each.score(measure)[0], 3) for each in suite.ranking(env, measure)}
    for method in methods:
        cell = tables.score(suite.summary, results[method], measure) if method in results else ""
        cell = cell.replace("at least ", "≥").replace("at most ", "≤")
        if method in scores and scores[method] == max(scores.values()):
            cell = re.sub(r"^\S+", r"**\g<0>**", cell)
        yield cell + "†" * (bool(cell) and measure == "return" and not results[method].exact)


def _times(suite):
    learners, rows, ratios = list(filter(suite.summary.learns, suite.agents)), [], []
    for env in suite.envs:
        seconds = {method: result.cpu_seconds for method, result in suite.results(env).items()}
        ratios.append(seconds[suite.ranking(env, suite.measure(env))[0].method] / seconds[PLANNER])
        cells = (_digits(seconds[method]) if method in seconds else "" for method in (PLANNER, *learners))
        rows.append([f"`{env}`", *cells, _digits(ratios[-1])])
    yield (
        f"On `{suite.name}`, training the best learner takes from {_digits(min(ratios))} to "
        f"{_digits(max(ratios))} times as long as planning ({suite.machine})."
    )
    yield _table(["Instance", PLANNER, *learners, "Best learner ÷ planner"], rows)


def _digits(number, count=2):
    return f"{float(f'{number:.{count}g}'):,.12f}".rstrip("0").rstrip(".")


def _losses(suites, model):
    if not (instances := data.explained(suites, model)):
        return
    yield f"![Regret by step on each instance](images/results-losses-{model}.png)"
    rows = []
    for suite, env in instances:
        explained = dict(explanations.explained(suite.summary, env))
        ranking = [each for each in suite.ranking(env, "return") if each.method in explained]
        # A learner that is optimal has no mistake to show.
        failing = [each for each in ranking if each.normalised < data.SOLVED]
        for result in dict.fromkeys(failing[:1] + failing[-1:]):
            median = explanations.median(explained[result.method])
            for mistake in explanations.mistake_rows(median.losses)[:1]:
                words = (_escaped(mistake[column]) for column in ("situation", "played", "best"))
                regret = _digits(median.curve[-1].regret, 3) + "†" * (not median.losses.exact)
                cost = _digits(median.losses.mistakes[0][-1], 3)
                rows.append([f"`{env}` of {suite.name}", result.method, regret, *words, cost])
    if rows:
        yield _table(["Instance", "Learner", "Regret", "Situation", "Played", "Best", "Cost"], rows)


def _escaped(text):
    return re.sub(r"[\\|*_<`\[]", r"\\\g<0>", text)
