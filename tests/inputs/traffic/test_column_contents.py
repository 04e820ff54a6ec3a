import pytest

from cellease.inputs.traffic.column_contents import USER_THROUGHPUT, VOLUME, unit_in


@pytest.mark.parametrize(
    ("heading", "unit"),
    [
        ("DL User throughput (Mbps)", "Mbps"),
        ("Avg DL UE Thp [kbit/s]", "kbps"),
        ("dl_user_throughput_kbps", "kbps"),
        ("User Downlink Average Throughput(Mbit/s)", "Mbps"),
        ("DRB.UEThpDl", "kbps"),
        ("下行用户平均速率(Mbps)", "Mbps"),
        ("DL user throughput (MB/s)", None),
        ("DLUserThroughput", None),
    ],
)
def test_throughput_is_found_among_look_alikes(heading, unit):
    others = [
        *(
            "UL User throughput (Mbps)",
            "DL Cell throughput (Mbps)",
            "Max DL User Throughput (Mbps)",
        ),
        *(
            "User throughput DL+UL (Mbps)",
            "DL User Throughput 5% (Mbps)",
            "DL edge user throughput",
        ),
        *("DL User Throughput QCI 9 (Mbps)", "DL CA User Throughput (Mbps)", "L.Thrp.Time.DL(ms)"),
    ]
    assert USER_THROUGHPUT.understood([*others, heading]) == [heading]
    assert unit_in(heading) == unit
    assert VOLUME.understood([*others, heading]) == []


@pytest.mark.parametrize(
    "heading",
    [
        "DL Data Total Volume (Gbyte)",
        "L.Thrp.bits.DL(bit)",
        "pmPdcpVolDlDrb",
        "DL Traffic (GB)",
        "下行流量(GB)",
    ],
)
def test_volume_is_found_among_look_alikes(heading):
    others = (
        "Total Data Total Volume (Gbyte)",
        "UL Volume (GB)",
        "DL VoLTE traffic (Erl)",
        "DL+UL GB",
    )
    assert VOLUME.understood([*others, "DL Traffic", "DL Peak Volume (MB)", heading]) == [heading]
