"""Resource blocks by channel bandwidth, in units of 180 kHz."""

_LTE = {1.4: 6, 3: 15, 5: 25, 10: 50, 15: 75, 20: 100}  # 3GPP TS 36.104

_FR1_MHZ = (5, 10, 15, 20, 25, 30, 35, 40, 45, 50, 60, 70, 80, 90, 100)
_NR = {  # 3GPP TS 38.104, tables 5.3.2-1 and 5.3.2-2: blocks of 12 subcarriers, by their spacing
    15: zip((3, *_FR1_MHZ[:10]), (15, 25, 52, 79, 106, 133, 160, 188, 216, 242, 270), strict=True),
    30: zip(
        _FR1_MHZ, (11, 24, 38, 51, 65, 78, 92, 106, 119, 133, 162, 189, 217, 245, 273), strict=True
    ),
    60: zip(
        (*_FR1_MHZ[1:], 200),  # Only the millimetre bands have 200 MHz.
        (11, 18, 24, 31, 38, 44, 51, 58, 65, 79, 93, 107, 121, 135, 264),
        strict=True,
    ),
    120: zip((50, 100, 200, 400), (32, 66, 132, 264), strict=True),
}

RESOURCE_BLOCKS: dict[float | None, dict[float, int]] = {
    None: _LTE,
    **{khz: {mhz: blocks * khz // 15 for mhz, blocks in row} for khz, row in _NR.items()},
}
"""By subcarrier spacing in kHz (None for LTE), then by bandwidth in MHz."""
