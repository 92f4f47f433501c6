"""Small processes as a user would write them, and their optima by plain loops."""

import itertools

import numpy as np

import solvedgym as sg


class Inventory(sg.Process):
    """Order, then meet a random demand."""

    def __init__(self, capacity=4, days=5, price=3.0):
        self.capacity, self.days, self.price = capacity, days, price
        self.actions, self.low, self.high = capacity + 1, [0, 0], [capacity, days]

    def starts(self):
        return [[0, self.days]], [1.0]

    def chances(self, states, actions):
        return np.tile([0.2, 0.5, 0.3], (len(states), 1))

    def advance(self, states, actions, demand):
        stock, days = states.T
        stock = np.minimum(stock + actions, self.capacity)
        sold = np.minimum(stock, demand)
        rewards = self.price * sold - actions - 0.5 * (actions > 0) - 0.1 * stock
        return np.column_stack([stock - sold, days - 1]), rewards, days == 1

    def observe(self, states):
        return states

    def legal(self, states):
        return states[:, :1] + np.arange(self.actions) <= self.capacity


def inventory_optimum(capacity=4, days=5, price=3.0):
    values = [0.0] * (capacity + 1)
    for _ in range(days):
        values = [
            max(
                sum(
                    chance * (price * min(full, demand) + values[max(full - demand, 0)])
                    for demand, chance in enumerate([0.2, 0.5, 0.3])
                )
                - (full - stock + 0.5 * (full > stock) + 0.1 * full)
                for full in range(stock, capacity + 1)
            )
            for stock in range(capacity + 1)
        ]
    return values[0]


class Tables(sg.Process):
    """`moves` is [state][action][next state]. The last next state is the end, and state 0 the start."""

    def __init__(self, moves, rewards, looks=None, masks=None):
        self.moves, self.rewards = np.array(moves, float), np.array(rewards, float)
        self.count, self.actions = self.rewards.shape
        self.looks = np.append(np.arange(self.count) if looks is None else looks, 0)
        self.masks = np.vstack([np.ones(self.rewards.shape) if masks is None else masks, [1] * self.actions])
        self.low, self.high = [0], [self.count]

    def starts(self):
        return [[0]], [1]

    def chances(self, states, actions):
        return self.moves[states[:, 0], actions]

    def advance(self, states, actions, outcomes):
        return outcomes[:, None], self.rewards[states[:, 0], actions], outcomes == self.count

    def observe(self, states):
        return self.looks[states]

    def legal(self, states):
        return self.masks[states[:, 0]]


def best_of_all_policies(moves, rewards):
    """Among those that end every episode."""
    count, actions = rewards.shape
    values = []
    for policy in itertools.product(range(actions), repeat=count):
        chain = moves[range(count), policy, :count]
        if np.abs(np.linalg.eigvals(chain)).max() < 1 - 1e-9:
            values.append(np.linalg.solve(np.eye(count) - chain, rewards[range(count), policy])[0])
    return max(values)


def model_of(build, **keywords):
    sg.register("tests/Own-v0", build)
    return sg.make_model("tests/Own-v0", **keywords)
