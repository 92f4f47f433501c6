"""Ma, "Improvements and Generalizations of Stochastic Knapsack and Markovian Bandits Approximation
Algorithms"."""

from fractions import Fraction
from functools import partial

import gymnasium as gym
from matplotlib.figure import Figure

import solvedgym as sg
from papers.comparison import Cell, equal
from papers.report import EXAMPLE_HEADER

INSTANCES, EPISODES = 30, 2000
HALF = Fraction(1, 2)  # the paper's 1/2 - ε, whose ε comes from sampling; small instances need none
_HEADER = "Problem", "Earlier work", "Paper", "Our planner", "It claims", "Least earned", "Mean earned"

_jobs = partial(sg.bandits.random_jobs, 4, 12)
_arms = partial(sg.bandits.random_arms, 3, 8, longest=1)
_priors = partial(sg.bandits.random_priors, 3, 6)
_costly_priors = partial(sg.bandits.random_costly_priors, 3, 8)


def _ratio(report, problem, earlier, printed, planner, name, generator, **keywords):
    """A row: the share of the relaxation that the planner promises, and earns on random instances."""

    def measure():
        models = [
            sg.make_model(f"{name}-v0", **generator(seed=seed), **keywords)
            for seed in range(2 if report.quick else INSTANCES)
        ]
        found = [sg.solve(each, planner, episodes=EPISODES) for each in models]
        return [(each.details["ratio"], each.value / each.upper, each.stderr / each.upper) for each in found]

    runs = report.once(f"{planner}-{problem.replace(' ', '-')}", measure)
    if any(share + 4 * error < claim - 1e-9 for claim, share, error in runs):
        raise SystemExit(f"{problem}: {planner} earns less than it claims.")
    claims, shares, _ = zip(*runs, strict=True)
    claim = Fraction(min(claims)).limit_denominator(100)
    shown = "1/2 - ε" if printed == HALF else str(printed)
    theirs = report.compare(Cell(problem, "", shown, equal(printed, claim), (f"`{planner}` claims {claim}",)))
    return problem, earlier, theirs, f"`{planner}`", claim, min(shares), sum(shares) / len(shares)


def table_1(report):
    yield _HEADER
    for problem, earlier, interruption in (
        ("Correlated knapsack", "1/8", "none"),
        ("Correlated knapsack with cancellation", "1/16", "cancel"),
    ):
        setting = "lp-sampling", "StochasticKnapsack", _jobs
        yield _ratio(report, problem, earlier, HALF, *setting, interruption=interruption)


def table_2(report):
    row = partial(_ratio, report)
    yield _HEADER
    yield row("Markovian bandits", "1/48", Fraction(4, 27), "lp-priority", "MarkovBandit", _arms)
    yield row("Irrevocable bandits", "", HALF, "lp-sampling", "MarkovBandit", _arms, preemption=False)
    yield row("Futuristic bandits", "", Fraction(4, 27), "lp-priority", "FuturisticBandit", _priors)
    yield row("Budgeted bandits", "", Fraction(1, 12), "lp-priority", "BudgetedBandit", _costly_priors)


def _knapsack(instance, interruption):
    return gym.make("solvedgym/StochasticKnapsack-v0", **instance, interruption=interruption)


def _optimum(instance, interruption):
    return sg.solve(_knapsack(instance, interruption), "exact").value


def _relaxation(instance, interruption):
    return sg.solve(_knapsack(instance, interruption), "index").details["relaxation_upper"]


def _first_moves(instance, interruption):
    """The best return after starting with each job."""
    env = _knapsack(instance, interruption)
    env.reset(seed=0)
    return sg.action_values(env)


def _node_rewards(short, long):
    """The rewards on the second and the fifth node of the chain, from what budgets of 2 and 5 earn."""
    jobs = [[(Fraction(2, 3), 2, short), (Fraction(1, 3), 5, long)]]
    early, whole = (_optimum({"jobs": jobs, "budget": budget}, "cancel") for budget in (2, 5))
    return early, 3 * (whole - early)


def _figure_2_value():
    """The job whose first step shows whether it is the short one or the long one."""
    chain = [("A", 0, Fraction(2, 3), "B'", 0), ("A", 0, Fraction(1, 3), "B", 0), ("B'", 0, 1, "end", 1)]
    chain += [("B", 0, 1, "C", 0), ("C", 0, 1, "D", 0), ("D", 0, 1, "E", 0), ("E", 0, 1, "end", 4)]
    return sg.solve(sg.make_model("MarkovBandit-v0", arms=[chain], budget=5), "exact").value


def examples(report):
    example = report.example
    yield EXAMPLE_HEADER
    what = "Figure 1, a job that pays {}: the rewards on nodes B and E"
    yield example(what.format(2), (Fraction(4, 3), 2), _node_rewards(2, 2))
    yield example(what.format("1 or 4"), (Fraction(2, 3), 4), _node_rewards(1, 4))
    yield example("Figure 2: the expected reward for finishing", 2, _figure_2_value())

    tight = sg.bandits.tight_jobs(10)
    for interruption, how in (("cancel", "without"), ("resume", "with")):
        what = f"Section 3.1, N = 10, {how} preemption: the optimum and the relaxation"
        ours = _optimum(tight, interruption), _relaxation(tight, interruption)
        yield example(what, (1, 2 - Fraction(1, 10)), ours)

    jobs = sg.bandits.three_jobs()
    yield example("Appendix A: the optimum with preemption", 11.5, _optimum(jobs, "resume"))
    yield example("Appendix A: the job to start with", 1, int(_first_moves(jobs, "resume").argmax()) + 1)
    yield example("Appendix A: the optimum with cancellation only", 11, _optimum(jobs, "cancel"))
    first, second, third = _first_moves(jobs, "cancel").tolist()[:3]
    yield example("Appendix A: the same after starting with job 1, and with job 2", (11, 11), (first, second))
    yield example("Appendix A: starting with job 3 earns at most 11", True, third <= 11)


def gap(report):
    """Section 3.1: the optimum's share of the relaxation falls to a half."""
    sizes = (1, 2, 5) if report.quick else (1, 2, 3, 5, 10, 20, 50, 100)
    instances = [sg.bandits.tight_jobs(size) for size in sizes]
    shares = [_optimum(each, "none") / _relaxation(each, "none") for each in instances]
    curve = [sizes[-1] ** (step / 100) for step in range(101)]
    figure = Figure(figsize=(5.5, 3.2), layout="constrained")
    axes = figure.subplots()
    axes.plot(curve, [1 / (2 - 1 / size) for size in curve], color="0.5", label="the paper: 1 / (2 - 1/N)")
    axes.plot(sizes, shares, "o", label="our optimum over our relaxation")
    axes.axhline(0.5, color="0.5", linestyle=":")
    axes.set(xscale="log", xlabel="N", ylabel="share of the relaxation")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    report.save(figure, "bandits-gap")


ITEMS = table_1, table_2, examples, gap
