import os
import time
from pathlib import Path

import gymnasium as gym

import solvedgym as sg
from benchmarks.harness import isolated, timed
from benchmarks.posg.open_spiel_peer import cfr_plus

# Proven brackets from an independent solver, at horizons 7 and 10.
REFERENCES = {
    "AdversarialTiger": ((-5.2998, -5.2990), (-7.6027, -7.5927)),
    "CompetitiveTiger": ((0, 0), (0, 0)),
    "Recycling": ((4.8928, 4.8936), (6.1738, 6.1787)),
    "MABC": ((1.4484, 1.4495), (1.7371, 1.7573)),
    "MatchingPennies": ((1.2, 1.2), (1.8, 1.8)),
    "competitive_tiger.dpomdp": ((-2.1245, -2.1234),),
}
# A folder with SDM'Studio's files, where there is one.
FILES = Path(os.environ.get("DPOMDP_FILES", Path(__file__).parents[3] / "shared" / "dpomdp"))


def tiger(horizon):
    return sg.make_model("AdversarialTiger", horizon=horizon)


def open_spiel():
    yield "Solver", "Iterations", "Gap", "Seconds", "Ratio"
    sg.solve(tiger(2), "cfr")  # loads the compiled kernel
    ours = timed(sg.solve, tiger(5), "cfr", gap=0.01)
    seconds, iterations, gap = isolated(cfr_plus, tiger(5), 0.01).result
    yield "OpenSpiel CFR+", iterations, gap, seconds, ""
    yield "`cfr`", ours.result.details["iterations"], ours.result.gap, ours.seconds, seconds / ours.seconds


def _solve(name, horizon, gap):
    keywords = {"file": FILES / name} if "." in name else {}
    began = time.process_time()
    solution = sg.solve(
        sg.make_model("ZeroSumPOSG" if keywords else name, horizon=horizon, **keywords), gap=gap
    )
    return solution.planner, solution.lower, solution.upper, time.process_time() - began


def horizons():
    yield "Game", "Horizon", "Planner", "Proven bounds", "Meets the reference", "CPU seconds", "MB"
    for name, brackets in REFERENCES.items():
        if "." in name and not (FILES / name).exists():
            continue
        for (horizon, gap), (low, high) in zip(((7, 0.001), (10, 0.01)), brackets, strict=False):
            run = isolated(_solve, name, horizon, gap)
            planner, lower, upper, seconds = run.result
            agrees = lower <= high + 1e-9 and upper >= low - 1e-9
            bounds = f"[{lower:.5f}, {upper:.5f}]"
            yield (
                name,
                horizon,
                f"`{planner}`",
                bounds,
                "yes" if agrees else "**no**",
                seconds,
                run.megabytes,
            )


def _with_cpu_seconds(function, *args, **keywords):
    began = time.process_time()
    return function(*args, **keywords), time.process_time() - began


def scoring():
    from stable_baselines3 import PPO
    from stable_baselines3.common.evaluation import evaluate_policy

    yield "Game", "Horizon", "Solving, once (s)", "Exact score (s)", "1,000 episodes (s)"
    for name, horizon in (("AdversarialTiger", 5), ("AdversarialTiger", 10), ("CompetitiveTiger", 10)):
        env = gym.make(f"solvedgym/{name}-v0", horizon=horizon)
        _, solving = _with_cpu_seconds(sg.solve, env)
        agent = PPO("MlpPolicy", env, gamma=1.0, seed=0).learn(4096)
        score, exact = _with_cpu_seconds(sg.evaluate, env, agent)
        assert score.exact
        assert score.exploitability is not None
        _, sampled = _with_cpu_seconds(evaluate_policy, agent, env, 1000, deterministic=False, warn=False)
        yield name, horizon, solving, exact, sampled


def _refusal(name, horizon):
    try:
        sg.solve(sg.make_model(name, horizon=horizon), "cfr")
    except sg.TooLarge as error:
        return str(error).split("Horizon ")[1].split()[0]
    return "**not refused**"


def refusals():
    yield "Game", "Horizon", "Horizon that it offers", "Seconds", "MB"
    for name, horizon in (("AdversarialTiger", 13), ("CompetitiveTiger", 20), ("MABC", 1000)):
        run = isolated(_refusal, name, horizon)
        yield name, horizon, run.result, run.seconds, run.megabytes
