"""Score a controller of your own beside the forecast. First run `cellease demo --out demo`."""

import cellease


def controller(history):
    """Return one macro's policy. `history` holds its warm-up and its rules."""

    def policy(observation):
        """Say which cells sleep in the coming slot: the quiet ones, while the macro has room."""
        has_room = observation["macro_load"] < history.macro_limit - 0.3
        return has_room & (observation["cell_load"] < 0.1)

    return policy


scenario = cellease.load("demo/scenario.toml", {"policy.objective": "energy"})
result = cellease.backtest(scenario, warmup_days=7, controller=controller)
print(result.summary)
