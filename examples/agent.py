"""Train an agent in the Gymnasium environment. First run `cellease demo --out demo`.

The agent puts to sleep the cells that save most for their offload, as many as fit under a fill
level. It learns a level for each quarter of the day by the cross-entropy method.
"""

import numpy as np

import cellease

scenario = cellease.load("demo/scenario.toml", {"policy.objective": "energy"})


def make_policy(history, levels):
    """Return the policy that fills the macro up to these levels."""
    hours = history.hour.astype(int)
    usual = np.array([np.nanmean(history.cell_load[hours == h], axis=0) for h in range(24)])
    offload = usual * history.offload_factor
    saved_w = history.idle_saving_w + usual * history.load_saving_w
    order = np.argsort(-saved_w / offload)

    def policy(observation):
        hour = int(observation["hour"][0])
        own_load = observation["macro_load"][0] - offload[hour] @ observation["asleep"]
        fits = own_load + offload[hour, order[hour]].cumsum() < levels[hour // 6]
        return fits[order[hour].argsort()] & (saved_w[hour] > 0)

    return policy


def play(env, policy, day):
    """Return the reward of one day."""
    observation, _ = env.reset(options={"first_day": day, "days": 1, "last_day": 6})
    total, truncated = 0.0, False
    while not truncated:
        observation, reward, _, truncated, _ = env.step(policy(observation))
        total += reward
    return total


def agent(history):
    """Train for one macro on the days of the warm-up, and return its policy."""
    env = cellease.Environment(scenario, history.name, overload_penalty=0.2)
    random, mean, spread = np.random.default_rng(0), np.full(4, 0.8), np.full(4, 0.15)
    for day in range(7):
        tried = random.normal(mean, spread, (16, 4))
        scores = [play(env, make_policy(history, levels), day) for levels in tried]
        best = tried[np.argsort(scores)[-5:]]
        mean, spread = best.mean(axis=0), best.std(axis=0) + 0.02
    return make_policy(history, mean)


result = cellease.backtest(scenario, warmup_days=7, controller=agent)
print(result.summary)
