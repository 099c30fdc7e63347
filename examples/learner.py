"""A small learner: clients explore, a linear model learns what a peer is worth, and the result meets `random`.

python examples/learner.py
"""

import numpy as np

import sixtyhop
from sixtyhop.learning import ClientsEnv, Learned

SMALL_HALL = {"client.c.count": 20, "relay.r.count": 6}


def describe(observation):
    """A row of inputs for staying, and one for each peer."""
    rate, _, in_use, load, onward, taken = np.moveaxis(observation, -1, 0)
    company = np.maximum(load - in_use, 0)
    is_relay = onward > 0
    columns = [np.ones_like(rate), np.log1p(rate), np.log1p(company), is_relay, np.log1p(onward)]
    peers = np.stack([*columns, taken * (1 - in_use)], axis=-1)
    stay = (peers * in_use[..., None]).sum(axis=-2, keepdims=True)
    return np.concatenate([stay, peers], axis=-2)


def train(episodes=12):
    """Fit each choice's reward by least squares. A few clients move at a time, so that the loads stay true."""
    env, rng = ClientsEnv("hall", settings=SMALL_HALL, steps=15), np.random.default_rng(1)
    inputs, rewards = [], []
    for episode in range(episodes):
        seen, _ = env.reset(seed=episode)
        while env.agents:
            movers = rng.choice(env.agents, 4, replace=False)
            actions = {name: rng.choice(np.flatnonzero(seen[name]["action_mask"])) for name in movers}
            inputs += [describe(seen[name]["observation"])[actions[name]] for name in movers]
            seen, earned, *_ = env.step(actions)
            rewards += [earned[name] for name in movers]
    return np.linalg.lstsq(np.array(inputs), np.array(rewards), rcond=None)[0]


def policy(weights):
    def act(seen):
        """The station with most to gain moves."""
        worth = np.where(seen["action_mask"], describe(seen["observation"]) @ weights, -np.inf)
        worth[:, 1:][seen["observation"][..., -1] > 0] = -np.inf  # a relay takes one client
        mover = (worth.max(axis=1) - worth[:, 0]).argmax()
        return np.where(np.arange(len(worth)) == mover, worth.argmax(axis=1), 0)

    return Learned(act, steps=30)


if __name__ == "__main__":
    policies = {"random": "random", "untrained": policy(np.zeros(6)), "learned": policy(train())}
    print(sixtyhop.compare("hall", policies, runs=10, settings=SMALL_HALL, level="snapshot", workers=1))
