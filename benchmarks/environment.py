"""What a step of the environment costs, beside one of Gymnasium's CartPole."""

from collections.abc import Iterator
from functools import partial

import gymnasium

from benchmarks.measure import Table, cpu_seconds
from benchmarks.milan import HOUR_EACH_WAY, draw_network, scenario_of

STEPS = 5000


def run() -> Iterator[Table]:
    """Step each with random actions, as `gymnasium.make` returns it and without its wrappers."""
    envs = {"CartPole-v1": gymnasium.make("CartPole-v1")}
    for cells in (4, 12, 48):
        scenario = scenario_of(draw_network(cells), policy=HOUR_EACH_WAY)
        envs[f"{cells} small cells"] = gymnasium.make("cellease/Sleep-v1", scenario=scenario)
    costs = {name: (_step_cost(env), _step_cost(env.unwrapped)) for name, env in envs.items()}
    peer, bare_peer = costs["CartPole-v1"]
    rows = [
        {
            "Environment": name,
            "Microseconds a step": cost,
            "Times CartPole": cost / peer,
            "Times CartPole, both unwrapped": bare / bare_peer,
        }
        for name, (cost, bare) in costs.items()
    ]
    yield Table("A step of the environment", rows)


def _step_cost(env: gymnasium.Env) -> float:
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(STEPS)]
    return 1e6 * cpu_seconds(partial(_play, env, actions), repeats=4)[0] / STEPS


def _play(env: gymnasium.Env, actions: list) -> None:
    env.reset(seed=0)
    for action in actions:
        _, _, terminated, truncated, _ = env.step(action)
        if terminated or truncated:
            env.reset()
