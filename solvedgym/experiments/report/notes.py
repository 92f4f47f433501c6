"""What a reader must know before trusting the tables, in sentences."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

from solvedgym.agents.named import RANDOM
from solvedgym.core.printable import printable
from solvedgym.experiments.records import PLANNER, Configuration, Run
from solvedgym.experiments.report.comparisons import Comparisons, Tie
from solvedgym.experiments.report.summary import MEASURES, Summary
from solvedgym.experiments.report.tables import figure, rounded_down


def versions(runs: Sequence[Run]) -> dict[str, list[str]]:
    found = defaultdict(set)
    for run in runs:
        for library, version in run.versions.items():
            found[library].add(version)
    return {library: sorted(seen) for library, seen in found.items()}


def change_notes(configuration: Configuration) -> list[str]:
    return [
        f"{printable(name)} may have changed since its first runs were stored, and those were kept. "
        "If you changed it or a value that it reads, choose another folder."
        for name in configuration.changed
    ]


def notes(summary: Summary) -> list[str]:
    """On the whole experiment."""
    found = change_notes(summary.configuration)
    if summary.missing:
        found.append(f"Runs still to do: {summary.missing}. The same compare command resumes.")
    found += [*_on_published(summary), *_on_missing_scores(summary), *_on_sampling(summary)]
    single = dict.fromkeys(result.method for result in summary.results if result.seeds == 1)
    if lone := list(filter(summary.learns, single)):
        cause = "so the noise of training is unknown, and no lead or lag is established"
        found.append(f"There are results of {', '.join(lone)} from a single seed, {cause}.")
    for library, seen in versions(summary.runs).items():
        if len(seen) > 1:
            found.append(f"The runs used different versions of {library}: {', '.join(seen)}.")
    return [printable(note) for note in (*found, *_on_failures(summary))]


def _on_published(summary: Summary) -> Iterator[str]:
    if (published := summary.published) is None:
        return
    yield (
        "Rows marked published come with solvedgym and were not run here. Their times, marked *, are from "
        f"another machine ({published.machine}), so compare them with yours only roughly."
    )
    if missing := len(list(published.configuration.runs())) - len(published.runs):
        yield f"The published results lack {missing} of their runs."
    for env in summary.scales:
        here = summary.finals(env, RANDOM)
        there = [run.curve[-1] for run in published.runs if run.key[:2] == (env, RANDOM) and not run.error]
        if not (here and there):
            continue
        ours, theirs, rounding = here[0], there[0], summary.rounding(env)
        noise = 4 * math.hypot(ours.stderr, theirs.stderr) + rounding
        if env in summary.games and abs(ours.value - theirs.value) > noise:
            yield (
                f"On {env}, the planner's opponent here is not the published one: random play earns "
                f"{figure(ours.value)} against it, not {figure(theirs.value)}. Compare exploitability only."
            )
        elif abs((best := ours.value + ours.regret) - (old := theirs.value + theirs.regret)) > rounding:
            yield (
                f"On {env}, regret is measured from {best:.9g} here and from {old:.9g} in the published "
                "rows, as the planner's bounds differ. Values compare as they are."
            )


def _on_missing_scores(summary: Summary) -> Iterator[str]:
    for env, scale in summary.scales.items():
        if scale.random is not None and scale.distance is None:
            yield f"On {env}, random play cannot be told from optimal, so it has no normalised returns."
        if scale.random is not None and env in summary.games and scale.random_exploitability_floor is None:
            yield f"On {env}, random play may be unexploitable, so it has no exploitability scores."
    unbounded = defaultdict(list)
    for result in summary.results:
        if result.exploitability_score is None and result.exploitability_score_ceiling is not None:
            unbounded[result.method].append(result.env)
    for method, envs in unbounded.items():
        yield (
            f"The exploitability of {method} has only a floor on {', '.join(envs)}. Its score there may be "
            "anything below the figure shown, and is left out of its aggregate."
        )


def _on_sampling(summary: Summary) -> Iterator[str]:
    sampled: dict[tuple[str, str], list[str]] = defaultdict(list)
    for (env, method), finished in summary.finished.items():
        for reason in dict.fromkeys(run.curve[-1].reason for run in finished if not run.curve[-1].exact):
            if reason and summary.configuration.episodes is None:
                sampled[method, reason].append(env)
    alike = defaultdict(list)
    for (method, reason), envs in sampled.items():
        alike[f"sampled on {', '.join(envs)}: {reason}"].append(method)
    yield from (f"{_listed(who)} {'are' if who[1:] else 'is'} {what}" for what, who in alike.items())


def _on_failures(summary: Summary) -> Iterator[str]:
    failures: dict[tuple[str, str], dict[str, list[str]]] = defaultdict(dict)
    for run in summary.runs:
        if run.error is not None:
            failures[run.env, run.error].setdefault(run.method, []).append(str(run.seed))
    for (env, cause), methods in failures.items():
        who = ", ".join(f"{method} (seed {', '.join(seeds)})" for method, seeds in methods.items())
        yield f"{who} failed on {env}: {cause}"
    if failures:
        yield "Failed runs are left out of every figure. --retry, or retry=True, repeats your own."


def cautions(comparisons: Comparisons, env: str) -> list[str]:
    """On one environment: what its table seems to show, and does not."""
    summary = comparisons.summary
    found = [*_on_exploitability(summary, env), *_on_the_optimum(summary, env)]
    for measure in MEASURES:
        ties = [tie for tie in comparisons.ties if (tie.env, tie.measure) == (env, measure)]
        for cause, groups in _groups(summary, [tie for tie in ties if tie.cause != "one seed"]).items():
            found.append(f"By {measure}, the {cause} is too wide to tell apart {'; '.join(groups)}.")
    return [printable(caution) for caution in found]


def _on_exploitability(summary: Summary, env: str) -> Iterator[str]:
    worse = []
    for result in summary.results_on(env):
        if (most := result.exploitability_score_ceiling) is not None and most < -0.05:
            exact = summary.is_exact("exploitability", result)
            times = f"{1 - most:.1f}" if exact else f"at least {rounded_down(1 - most, 2):.2f}"
            times = f"about {1 - most:.1f}" if summary.is_estimated(result) else times
            worse.append(f"{result.method} is {times} times")
    if worse:
        yield f"Against its worst opponent, {_listed(worse)} as exploitable as random play."


def _on_the_optimum(summary: Summary, env: str) -> Iterator[str]:
    slack, rounding = summary.slack(env), summary.rounding(env)
    close = [
        result
        for result in summary.results_on(env)
        if result.method != PLANNER and max(result.regret, rounding) <= slack + 2 * result.stderr < math.inf
    ]
    if close:
        causes = [f"slack of {slack:.3g}"] * (slack > rounding)
        causes += ["sampling noise"] * any(result.stderr for result in close)
        names = _listed([result.method for result in close])
        yield f"The {' with the '.join(causes)} is too wide to tell {names} from optimal."


def _groups(summary: Summary, ties: list[Tie]) -> dict[str, list[str]]:
    """By cause, the largest groups in which every two methods are tied. Equal results need no word."""
    groups = defaultdict(list)
    if any(tie.cause != "equal" for tie in ties):
        import networkx  # slow to load

        order = [method.name for method in summary.configuration.methods]
        graph = networkx.Graph([(order.index(tie.method), order.index(tie.other)) for tie in ties])
        for clique in sorted(map(sorted, networkx.find_cliques(graph))):
            names = [order[at] for at in clique]
            causes = {tie.cause for tie in ties if tie.method in names and tie.other in names} - {"equal"}
            if causes and any(map(summary.is_of_interest, names)):
                groups[" or the ".join(sorted(causes))].append(_listed(names))
    return groups


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))
