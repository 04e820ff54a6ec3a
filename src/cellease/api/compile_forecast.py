"""Run the forecaster on one generated macro, which leaves its machine code in the cache.

It takes as long to compile as all other kernels of a first backtest together. So such a backtest
runs this module on a second core.
"""

from cellease.api.scenario import Scenario
from cellease.control.control_options import ControlOptions
from cellease.control.forecast.forecast_controller import ForecastController
from cellease.control.replay import Replay
from cellease.inputs.demo.demo_files import demo_keys
from cellease.solvers.threads import ThreadPool

if __name__ == "__main__":
    replay = Replay.of(Scenario(**demo_keys())._network, 0, ControlOptions(0.01, 13, 0, None))
    ForecastController().run(replay, ThreadPool())
