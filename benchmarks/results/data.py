"""The published suites, as the results page reads them."""

from dataclasses import dataclass

from solvedgym.core import families
from solvedgym.experiments.published import files
from solvedgym.experiments.published.joining import BASELINES
from solvedgym.experiments.report import explanations
from solvedgym.experiments.report.comparisons import Comparisons
from solvedgym.experiments.report.summary import Summary

MODELS = ("posg", "restart", "stopping", "fairness", "bandits")
HARDEST_FIRST = ("hard", "standard", "quick")
SOLVED = 0.9995  # a score that prints as 1.000


@dataclass
class Suite:
    name: str
    machine: str
    summary: Summary
    comparisons: Comparisons

    @property
    def agents(self):
        present = {result.method for result in self.summary.results} - set(BASELINES)
        return [method.name for method in self.summary.configuration.methods if method.name in present]

    @property
    def envs(self):
        """Those that have scores."""
        return [env for env in self.summary.scales if self.ranking(env, self.measure(env))]

    def measure(self, env):
        """What counts: a game's return says little."""
        return self.summary.measures(env)[-1]

    def results(self, env):
        return {result.method: result for result in self.summary.results_on(env)}

    def ranking(self, env, measure):
        """The results of the learners that have a score: the best first, and of equals the quickest."""
        learned = [each for each in self.summary.results_on(env) if self.summary.learns(each.method)]
        scored = [each for each in learned if each.score(measure)[0] is not None]
        return sorted(scored, key=lambda each: (-round(each.score(measure)[0], 3), each.cpu_seconds))


def suites():
    found = []
    for name in sorted(files.suites(), key=lambda name: HARDEST_FIRST.index(name.partition("-")[0])):
        published = files.shipped(name)
        summary = Summary(published.configuration, published.runs)
        found.append(Suite(name, published.machine, summary, Comparisons(summary)))
    return found


def explained(suites, model):
    """The model's instances on which a learner loses, each once, from the hardest suite that has it."""
    found = {}
    for suite in suites:
        for env in map(suite.summary.configuration.env, suite.envs):
            if family_of(env.id) == model and any(explanations.explained(suite.summary, env.name)):
                found.setdefault(env.model, (suite, env.name))
    failed = [(suite, env) for suite, env in found.values() if _worst(suite, env) < SOLVED]
    return failed or list(found.values())


def _worst(suite, env):
    return min((each.normalised for each in suite.ranking(env, "return")), default=1)


def family_of(env_id):
    return next(name for name, family in families.FAMILIES.items() if env_id in family.ids)
