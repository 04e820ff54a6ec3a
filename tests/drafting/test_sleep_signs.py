"""The small cell of each generated export sleeps 4 hours on each of 3 nights."""

import pytest

from cellease.drafting.sleep_signs import MAY_BE_SLEEP, MAY_COUNT_SLEEP, NO_ASLEEP_UNIT
from cellease.drafting.traffic_settings import DRAFTED_WITHOUT
from tests.drafting.exports import draft, hours_slept, keys, site_export
from tests.notes import facts_of, kinds_in

LOAD = "DL PRB Utilization (%)"


def export(heading=None, values=None, night_load=0):
    columns = {LOAD: lambda load, is_night: night_load if is_night else load}
    return site_export("a.csv", "A", columns | ({heading: values} if heading else {}))


@pytest.mark.parametrize("night_load", [0, ""])
@pytest.mark.parametrize(
    ("heading", "value", "hours"),
    [
        *(("Cell Sleep Time", whole, 12) for whole in (1, 60, 100, 3600, 3_600_000)),
        ("L.Cell.Unavail.Dur.EnergySaving(s)", 3600, 12),
        ("小区休眠时长(分钟)", 60, 12),
    ],
)
def test_a_counter_is_read_in_its_unit(heading, value, hours, night_load):
    assert not kinds_in(draft(export(heading, lambda _, n: n * value, night_load))) & {MAY_BE_SLEEP}
    assert hours_slept() == hours


@pytest.mark.parametrize(("heading", "value"), [("Sleep (min)", 30), ("pmCellSleepTime", 1800)])
def test_the_heading_gives_the_unit_of_short_sleeps(heading, value):
    draft(export(heading, lambda _, night: night * value, night_load=3))
    assert hours_slept() == 6


def test_advice_on_a_counter_of_unknown_unit():
    path = export("Sleep time", lambda _, night: night * 30, night_load=3)
    heading = facts_of(draft(path), NO_ASLEEP_UNIT)["heading"]
    assert hours_slept() == 0
    draft(path, asleep_column=heading, asleep_unit="minutes")
    assert hours_slept() == 6


def test_advice_on_a_heading_that_is_not_understood():
    path = export("Acme sleep", lambda _, night: night * 3600)
    (heading,) = facts_of(draft(path), MAY_COUNT_SLEEP)["headings"]
    draft(path, asleep_column=heading)
    assert hours_slept() == 12


@pytest.mark.parametrize(
    ("values", "kind"),
    [
        (lambda load, _: 3600 - 36 * load, MAY_COUNT_SLEEP),  # Between symbols, in the macro too.
        (lambda _, night: night * 3600, MAY_COUNT_SLEEP),  # The cell carries traffic meanwhile.
        (lambda *_: "enabled", DRAFTED_WITHOUT),
    ],
)
def test_a_counter_that_the_values_deny_is_not_read(values, kind):
    assert kind in kinds_in(draft(export("Sleep time (s)", values, night_load=30)))
    assert "asleep_column" not in keys()["traffic"]


@pytest.mark.parametrize("heading", ["Avg RRC conn UE", "RRC.ConnMean", "L.Traffic.User.Avg"])
def test_users_that_vanish_at_fixed_hours_show_sleep(heading):
    draft(export(heading, lambda load, night: 0 if night else load, night_load=1))
    assert hours_slept() == 12


@pytest.mark.parametrize("heading", ["Users", None])
def test_advice_on_a_cell_that_may_only_be_quiet(heading):
    path = export(heading, lambda load, night: 0 if night else load / 20)
    named = facts_of(draft(path), MAY_BE_SLEEP)["heading"]
    assert hours_slept() == 0
    assert MAY_BE_SLEEP not in kinds_in(draft(path, users_column=named, no_users="asleep"))
    assert hours_slept() == 12


def test_blanks_stay_sleep_beside_a_count_of_users():
    path = export("Users", lambda load, night: "" if night else load, night_load="")
    draft(path, users_column="Users", no_users="asleep")
    assert hours_slept() == 12
