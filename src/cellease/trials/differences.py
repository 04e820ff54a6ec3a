"""Estimate an effect by difference in differences, with the site as the unit.

A site's expected value on a day is its own level before the change, on that kind of day, moved as
the control sites moved on that day. One difference a site allows for errors that last for days.
Unequal effects are no error in the pilot sites' own effect. So its interval takes the noise from
the control sites, and raises it if the pilot sites varied more before the change.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from cellease.arrays import Flags, Floats
from cellease.trials.site_days import SUMS, mean, ratio

SCALING = *SUMS, "throughput"  # These move by a factor. The others, which may be 0, by a sum.
_OFTEN_ZERO = "asleep_share", "overload_share"
_ROUNDS = 5  # Without gaps, the first is exact.
_TINY = 1e-18  # The control sites may not vary at all.


class Design(NamedTuple):
    """Which sites and which days are compared."""

    pilot: Flags
    control: Flags
    is_off: Flags
    before: Flags
    after: Floats | Flags  # how much each day after the change counts

    def halved(self) -> "Design":
        """Return the design as if the change had come halfway through the days before it."""
        is_early = self.before.cumsum() <= self.before.sum() // 2
        return self._replace(before=is_early, after=self.before & ~is_early)


class Difference(NamedTuple):
    """What the pilot sites showed."""

    observed: float
    expected: float
    shares: Floats  # of each site in these figures
    error: float = np.nan  # the effect's standard error; NaN unless each group has two sites
    reach: float = np.nan  # half of its 95% interval
    general_reach: float = np.nan  # the same for the effect on any such sites; this is Welch's


def difference(name: str, values: Floats, design: Design) -> Difference:
    """Compare the groups in one measure, given by site and day."""
    pilot, control, is_off, before, after = design
    scales, levels = name in SCALING, np.empty_like(values)
    apart, joined = (ratio, np.multiply) if scales else (np.subtract, np.add)
    common = np.full(len(before), float(scales))
    for _ in range(_ROUNDS):
        for kind in (is_off, ~is_off) if len(set(is_off[before])) > 1 else (is_off | True,):
            levels[:, kind] = mean(apart(values, common), before & kind, axis=1)[:, None]
        common = mean(apart(values, levels), control[:, None] * np.nan_to_num(levels) ** scales)
    counts = after * np.isfinite(values + (unchanged := joined(levels, common)))
    observed, expected = mean(values, counts, axis=1), mean(unchanged, counts, axis=1)
    groups = [group & np.isfinite(expected) for group in (pilot, control)]
    shares = ratio(groups[0], 1 if name in SUMS and groups[0].any() else groups[0].sum())
    totals = [float(shares @ np.nan_to_num(x)) for x in (observed, expected)]
    if (sites := np.sum(groups, axis=1)).min() < 2:
        return Difference(totals[0], totals[1], shares)
    # What is left of each site's change without its group's own, in the unit of the totals.
    pairs = [(observed[x], expected[x]) for x in groups]
    rests = [seen - joined(usual, apart(seen.mean(), usual.mean())) for seen, usual in pairs]
    sizes = np.array([ratio(totals[1], usual.mean()) if scales else 1 for _, usual in pairs]) ** 2
    own, controls = spreads = sizes * [rest.var(ddof=1) for rest in rests]
    earlier = [(values - unchanged)[x][:, before] for x in groups]
    daily = sizes * [mean((x - mean(x)).ravel() ** 2) for x in earlier] * sites / (sites - 1)
    if name in _OFTEN_ZERO:  # A few control sites may agree by chance, but single days still vary.
        controls = max(controls, daily[1] * (1 / before.sum() + 1 / np.count_nonzero(after)))
    noise = max(controls, min(own, daily[0] * (controls + _TINY) / (daily[1] + _TINY)))
    error, parts = np.sqrt(noise / sites[0] + controls / sites[1]), spreads / sites
    freedom = np.fmax(ratio(parts.sum() ** 2, (parts**2 / (sites - 1)).sum()), 1)
    reaches = stdtrit(np.append(sites[1] - 1, freedom), 0.975) * [error, np.sqrt(parts.sum())]
    return Difference(totals[0], totals[1], shares, error, *reaches)
