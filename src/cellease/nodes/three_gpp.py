"""The sleep rule of 3GPP TS 28.541, Release 17. The macro is the candidate cell."""

from cellease.model.thresholds import WAKE_DELAY, RuleForm
from cellease.nodes.node_kind import Node, Parameter

_OWN = "intraRatEsActivationOriginalCellLoadParameters"
_SLEEP = "intraRatEsActivationCandidateCellsLoadParameters"
_WAKE = "intraRatEsDeactivationCandidateCellsLoadParameters"
_PARAMETERS = (
    Parameter("desSwitch", ("false", "true")),
    Parameter(f"{_OWN}.loadThreshold", range(10_001), "sleep_below_load", 10_000),
    Parameter(f"{_OWN}.timeDuration", range(901), "sleep_after_minutes", 60),
    Parameter(f"{_SLEEP}.loadThreshold", range(10_001), "sleep_below_macro_load", 10_000, "macro"),
    Parameter(f"{_SLEEP}.timeDuration", range(901), "sleep_after_minutes", 60, "macro"),
    Parameter(f"{_WAKE}.loadThreshold", range(10_001), "wake_above_macro_load", 10_000, "macro"),
    Parameter(f"{_WAKE}.timeDuration", range(901), WAKE_DELAY, 60, "macro"),
    Parameter("esNotAllowedTimePeriod.startTime", (), "to"),
    Parameter("esNotAllowedTimePeriod.endTime", (), "from"),
)
_FORM = RuleForm(has_order=False, has_minimum_times=False, has_utc_hours=True)
_ADVICE = "loadThreshold is in 1/10000, and is its list's key, so replace the whole entry"
THREE_GPP = Node("DESManagementFunction", _FORM, _PARAMETERS, "none", _ADVICE)
