"""Choose the last days of a fit, which are kept back to measure its error."""

from numbers import Integral

import numpy as np

from cellease.arrays import Integers
from cellease.errors import InputError
from cellease.model.timeline import DAY_SECONDS, wall_clock
from cellease.phrases import counted

_TEST_SHARE = 0.2


def check_test_days(test_days: int | None) -> None:
    """Refuse a user's `test_days` unless it is None or a count."""
    if test_days is not None and not (isinstance(test_days, Integral) and test_days >= 0):
        raise InputError(f"test_days is {test_days!r}; it must be a whole number, at least 0")


def kept_back(starts: Integers, zone: str, test_days: int | None, name: str) -> tuple[int, float]:
    """Return how many calendar days are kept back, and the first of the `starts` in them."""
    days = wall_clock(starts, zone) // DAY_SECONDS
    span = int(days.max() - days.min()) + 1
    usual = min(max(round(_TEST_SHARE * span), 1), span - 1)
    count = usual if test_days is None else int(test_days)
    if count >= span:
        raise InputError(
            f"{name}: the readings span {counted(span, 'day')}, so keeping back {count} leaves "
            "nothing to fit; lower --test-days"
        )
    return count, float(starts[days > days.max() - count].min()) if count else np.inf
