"""How a price moves through the day: factors with a mean of 1."""

import numpy as np

from cellease.arrays import Floats
from cellease.model.slot_means import daily_means
from cellease.model.timeline import DAY_SECONDS, Timeline

# The two daily curves of Abubakar et al., in ten-thousandths, for every ten minutes from midnight.
# The paper labels the first "electricity" and the second "spectrum".
# See docs/explanations/paper.md.
# fmt: off
_CURVES = {
    "daytime-peak": (
         8312,  8264,  8231,  8184,  8157,  8088,  8048,  7980,  7921,  7869,  7822,  7763,
         7776,  7748,  7705,  7706,  7689,  7625,  7599,  7592,  7560,  7538,  7552,  7599,
         7614,  7651,  7684,  7712,  7722,  7770,  7827,  7904,  7979,  8091,  8218,  8369,
         8510,  8654,  8779,  8899,  9018,  9115,  9238,  9332,  9364,  9395,  9458,  9459,
         9479,  9531,  9520,  9503,  9516,  9516,  9537,  9599,  9618,  9662,  9688,  9693,
         9663,  9657,  9632,  9599,  9608,  9611,  9642,  9646,  9703,  9709,  9768,  9764,
         9830,  9841,  9826,  9795,  9806,  9736,  9695,  9693,  9694,  9672,  9670,  9664,
         9657,  9628,  9633,  9648,  9681,  9716,  9741,  9749,  9724,  9712,  9684,  9702,
         9716,  9741,  9754,  9744,  9690,  9652,  9641,  9585,  9578,  9575,  9601,  9583,
         9590,  9559,  9542,  9495,  9481,  9472,  9513,  9492,  9472,  9432,  9432,  9383,
         9377,  9356,  9373,  9337,  9347,  9346,  9363,  9342,  9332,  9270,  9201,  9143,
         9092,  9040,  8978,  8935,  8889,  8823,  8741,  8707,  8630,  8538,  8463,  8376,
    ),
    "evening-peak": (
         8043,  8012,  7982,  7960,  7942,  7923,  7826,  7779,  7758,  7738,  7695,  7642,
         7574,  7523,  7375,  7305,  7270,  7267,  7228,  7163,  7127,  7116,  7118,  7123,
         7128,  7135,  7155,  7192,  7206,  7197,  7236,  7303,  7359,  7404,  7430,  7446,
         7492,  7567,  7697,  7847,  7930,  7979,  8015,  8045,  8112,  8188,  8224,  8239,
         8278,  8370,  8474,  8598,  8685,  8728,  8762,  8799,  8881,  8937,  8987,  9028,
         9062,  9092,  9130,  9176,  9202,  9223,  9223,  9231,  9249,  9272,  9304,  9333,
         9358,  9358,  9340,  9211,  9158,  9093,  9053,  9038,  9021,  8997,  8974,  8952,
         8943,  8920,  8842,  8778,  8713,  8672,  8672,  8673,  8681,  8697,  8720,  8751,
         8779,  8795,  8800,  8862,  8995,  9116,  9331,  9379,  9416,  9484,  9604,  9769,
         9918,  9963,  9982,  9982,  9982,  9982,  9990, 10000,  9983,  9966,  9918,  9703,
         9555,  9403,  9302,  9252,  9147,  9081,  9017,  8961,  8939,  8935,  8946,  8994,
         9027,  9050,  9067,  9073,  9080,  9083,  9075,  9057,  9030,  9005,  9000,  8994,
    ),
}
# fmt: on


def daily_factors(profile: str, timeline: Timeline) -> Floats:
    """Return each slot's factor by local time of day; ones for a profile with no such curve."""
    if profile not in _CURVES:
        return np.ones(timeline.slots)
    curve = np.array(_CURVES[profile], np.float64)
    starts = np.arange(0, DAY_SECONDS, DAY_SECONDS // len(curve))
    return daily_means(timeline, starts, curve / curve.mean())


def mean_load(load: Floats) -> float:
    """Return the mean of the loads that are known, or 0 if none is."""
    known = load[~np.isnan(load)]
    return float(known.mean()) if len(known) else 0.0


def load_factors(load: Floats, mean: float) -> Floats:
    """Return a macro's load over its mean; 1 where either is unknown."""
    return np.where(np.isnan(load), 1.0, load / mean) if mean else np.ones_like(load)
