"""What users get, and the load up to which they get the operator's floor.

A cell shares its capacity among its active users (processor sharing; Bonald and Proutière, 2003):

    throughput = throughput_mbps * max(1 - load, 0.05)

This leaves out carrier aggregation, the cell's edge and the uplink.
"""

from typing import NamedTuple

import numpy as np

from cellease.arrays import Floats
from cellease.settings.policy import Policy

LEAST_FREE_SHARE = 0.05
MOST_MBPS = 5000
"""No cell gives one user more, so a higher figure is in kbps."""
WEAK_TAKER = 0.3
"""A cell with a lower `offload_factor` burns power as a taker, and relieves its macro little."""


class SectorThroughput(NamedTuple):
    """What a sector's users get in each slot, in Mbps; NaN where it has no traffic."""

    before: Floats  # with every cell awake
    after: Floats
    traffic: Floats  # in units of the macro's load

    def weighted(self, mbps: Floats) -> float:
        """Return the sum of `before` or `after`, with each slot weighted by its traffic."""
        return float(np.nansum(self.traffic * mbps))


def free_share(loads: Floats) -> Floats:
    """Return the share of `throughput_mbps` that a user gets at these loads."""
    return np.maximum(1 - loads, LEAST_FREE_SHARE)


def load_limits(throughput_mbps: Floats, policy: Policy) -> Floats:
    """Return the load up to which each cell may take offload. It is negative if none is allowed."""
    return np.fmin(policy.macro_limit, 1 - policy.min_throughput_mbps / throughput_mbps)


def sector_throughput(
    throughput_mbps: Floats, offload_factor: Floats, before: Floats, after: Floats
) -> SectorThroughput:
    """Divide the traffic by the time that it takes. The loads are (slots, 1 + cells).

    Sleep is never credited with a gain, which would come only from ideal load balancing.
    """

    def by_slot(loads: Floats) -> tuple[Floats, Floats]:
        known = np.fmax(loads, 0.0)
        traffic = known @ offload_factor
        time = (known / free_share(known)) @ (offload_factor / throughput_mbps)
        return np.divide(traffic, time, out=np.full(len(time), np.nan), where=time > 0), traffic

    (before_mbps, traffic), (after_mbps, _) = by_slot(before), by_slot(after)
    return SectorThroughput(
        before_mbps, np.minimum(before_mbps, np.fmin(after_mbps, np.inf)), traffic
    )
