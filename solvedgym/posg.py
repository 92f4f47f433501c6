"""Zero-sum POSGs: random instances, as keywords for `gym.make`, and a vector environment with both seats."""

import functools

from solvedgym.core.families import Family, Id
from solvedgym.core.lazy import lazy_imports

__all__ = ["make_vec", "random_game"]

with lazy_imports(globals()):
    from solvedgym.agents.opponents import given_opponent
    from solvedgym.envs.posg import ids, picture
    from solvedgym.envs.posg.parallel import ZeroSumParallel, zero_sum_aec
    from solvedgym.envs.posg.pomdp import pomdp
    from solvedgym.envs.posg.vector import make_vec
    from solvedgym.evaluation.explaining.posg import exploit, seat
    from solvedgym.evaluation.posg import score, score_game
    from solvedgym.models.posg import files, model, words
    from solvedgym.models.posg.instances import random_game
    from solvedgym.models.posg.policies import Controller, StatePolicy
    from solvedgym.models.posg.pomdp import POMDP
    from solvedgym.models.posg.recall import FullRecall
    from solvedgym.planners.posg import auto, backward, best_response, cfr, lp, pbvi, window
    from solvedgym.planners.posg import pomdp as pomdp_planners
    from solvedgym.planners.posg.action_values import action_values
    from solvedgym.planners.posg.pbvi.policies import RandomController

_game = functools.partial(Id, read=files.read, parallel=ZeroSumParallel, aec=zero_sum_aec)

FAMILY = Family(
    "posg",
    ids={
        "AdversarialTiger-v0": _game(ids.adversarial_tiger),
        "CompetitiveTiger-v0": _game(ids.competitive_tiger),
        "Recycling-v0": _game(ids.recycling),
        "MABC-v0": _game(ids.mabc),
        "MatchingPennies-v0": _game(ids.matching_pennies),
        "BoxPushing-v0": _game(ids.box_pushing),
        "MarsRovers-v0": _game(ids.mars_rovers),
        "ZeroSumPOSG-v0": _game(ids.zero_sum_posg),
        "POMDP-v0": Id(pomdp, files.read_pomdp),
    },
    planners={
        POMDP: {
            "auto": pomdp_planners.solve,
            "best-response": best_response.solve,
            "point-based": pomdp_planners.solve_by_points,
        },
        model.ZeroSumPOSG: {
            "auto": auto.solve,
            "lp": lp.solve,
            "cfr": cfr.solve,
            "pbvi": pbvi.solve,
            "window": window.solve,
            "backward": backward.solve,
            "best-response": best_response.solve,
        },
    },
    picture=picture,
    write=files.write,
    describe=files.describe,
    stored=(model.ZeroSumPOSG, POMDP, Controller, StatePolicy, RandomController, FullRecall),
    score=score,
    score_game=score_game,
    default_opponent=auto.default_opponent,
    given_opponent=given_opponent,
    action_values=action_values,
    words=words,
    seat=seat,
    exploit=exploit,
)
