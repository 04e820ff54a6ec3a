"""The sleep rule of Ericsson's LTE nodes, from second-hand sources."""

from cellease.model.thresholds import WAKE_DELAY, RuleForm
from cellease.nodes.node_kind import Node, Parameter

_PARAMETERS = (
    Parameter("sleepMode", ("DEACTIVATED", "ACTIVATED")),
    Parameter("capCellDlPrbSleepThreshold", range(101), "sleep_below_load", 100),
    Parameter("capCellRrcConnSleepThreshold", range(3001)),
    Parameter("capCellSleepMonitorDurTimer", range(1, 121), "sleep_after_minutes"),
    Parameter("covCellDlPrbWakeUpThreshold", range(101), "wake_above_macro_load", 100),
    Parameter("covCellRrcConnWakeUpThreshold", range(3001)),
    Parameter("covCellWakeUpMonitorDurTimer", range(1, 121), WAKE_DELAY),
    Parameter("wakeUpTrafficCriteria", ("RRC_AND_DL_PRB", "DL_PRB_ONLY")),
    Parameter("sleepStartTime", (), "from"),
    Parameter("sleepEndTime", (), "to"),
)
_FORM = RuleForm(False, has_minimum_times=False, has_utc_hours=True, tests_combined_load=True)
_ADVICE = "the replay ignores both thresholds on users, and a change request opens them wide"
ERICSSON = Node("CellSleepFunction", _FORM, _PARAMETERS, "00:00", _ADVICE)
