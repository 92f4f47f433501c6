"""The docstrings of the zero-sum games. Only the story and the actions differ between them."""

import textwrap

_SHAPE = """{story}

Two players act at once in a hidden state, and player 1 loses what player 0 earns. In Gymnasium the agent
has one seat and `opponent` has the other. In PettingZoo both seats are agents.

Actions:
{actions}

Observation:
    The share of the horizon that is left, then each past stage's action and observation, one-hot, and
    zeros for the stages to come. In public the other player's follow the seat's own. With full
    information, the one-hot state replaces the history. Rewards are never shown.

Reward:
    The seat's own discounted reward.

Episode end:
    After `horizon` stages.

Keywords:
    horizon=3: The number of stages.
    discount=1.0: Stage t's reward is multiplied by `discount ** t`. A file brings its own.
    information="private": Each player sees only its own actions and observations. With `"public"` both
        see them all, and with `"full"` both see the state.
    player=0: The learner's seat, 0 or 1.
    opponent="equilibrium": Who has the other seat. The equilibrium is solved on first use, and cached.
        Or `"uniform"`, or anything that `sg.evaluate` takes as a policy.
    recall=None: Observations show only this many of the latest stages; by default all. Scores are still
        measured against full recall.
    start=None: The chance of each first state. With the next three arrays, it replaces the game.
    transitions=None: Chances, as `[state][action 0][action 1][next state]`.
    observations=None: Chances, as `[action 0][action 1][next state][observation 0][observation 1]`.
    rewards=None: Player 0's, as `[state][action 0][action 1]`.
    state_names=None: A name for each state, for pictures and explanations.
    action_names=None: A list of names for each player.
    observation_names=None: A list of names for each player.
    file=None: A `.dpomdp` file, a JSON object of these keywords, or a model from `sg.save`.
"""


def _described(story: str, actions: str) -> str:
    legal = f"{actions} All are always legal."
    return _SHAPE.format(story=story, actions=textwrap.indent(textwrap.fill(legal, 100), "    "))


ADVERSARIAL_TIGER = _described(
    """Open the door at the right moment, against a rival who moves the tiger.

One door hides a tiger or a treasure, and either player may try to swap them. A listener hears a growl or
quiet, which hints at what is there. Player 0 earns 3 for opening on the treasure and loses 5 on the tiger,
and what is behind the door is then drawn anew. Any other stage costs player 0 one.""",
    "0 `listen` and 1 `swap`. Player 0 also has 2 `open`.",
)
COMPETITIVE_TIGER = _described(
    """Two rivals listen at the same two doors.

A tiger is behind one door and a prize behind the other. A listener hears the tiger's side rightly with
chance 0.85. Opening a door places the tiger anew, unless the rival locks the doors in that stage. The game
is symmetric, so its value is 0.""",
    "0 `listen`, 1 `open-left`, 2 `open-right` and 3 `lock`.",
)
RECYCLING = _described(
    """Two recycling robots, one of which is a saboteur.

Each robot's battery is high or low, and each sees only its own. Player 0 earns what the two collect as a
team, and player 1 works against that. The actions have the names of the public benchmark file.""",
    "0 `searchbig`, 1 `searchlittle` and 2 `waitandrecharge`.",
)
MABC = _described(
    """A shared broadcast channel, with one node a jammer.

This is the multi-access broadcast channel. Each node holds at most one message, and a new one arrives with
chance 0.9 at node 0 and 0.1 at node 1. A message passes, and pays player 0 one, only if the other node
waits. Each node hears whether both sent, rightly with chance 0.9.""",
    "0 `send` and 1 `wait`.",
)
MATCHING_PENNIES = _described(
    """Matching pennies, played blind and a stage apart.

Player 1's coin is compared with the one that player 0 laid a stage earlier. Player 0 earns 2 for two heads
and 1 for two tails, and loses 1 if they differ. Neither ever sees the other's coin, so both must mix.""",
    "0 `heads` and 1 `tails`.",
)
BOX_PUSHING = _described(
    """Two robots by three boxes, one of them a saboteur.

The robots stand in a row of four cells, and each sees only what is in front of it. Pushing a small box pays
10, and the large one 100 if both push. A bump costs 5 and a stage 0.2, and an action works with chance 0.9.
Once a box has moved, the next stage sets everything back. Player 0 earns the team's reward.""",
    "0 `turn-left`, 1 `turn-right`, 2 `forward` and 3 `stay`.",
)
MARS_ROVERS = _described(
    """Two rovers among four sites, one of them a saboteur.

The sites lie on a 2 by 2 grid. Two are best drilled, by both rovers together, and two are best sampled. Work
uses a site up, and when all four are used the game begins again. A rover sees only its own site, and whether
that is used. Player 0 earns the team's reward.""",
    "0 `up`, 1 `down`, 2 `left`, 3 `right`, 4 `drill` and 5 `sample`.",
)
ANY_GAME = _described(
    """Any zero-sum partially observable stochastic game, from arrays or a .dpomdp file.

By default it is `sg.posg.random_game()`, with three states. A cooperative `.dpomdp` file is read as
zero-sum: its reward is player 0's.""",
    "The game's own, numbered from 0.",
)
