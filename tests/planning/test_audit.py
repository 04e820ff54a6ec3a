import numpy as np
import pytest

from cellease import AuditError
from cellease.planning.audit import audit, audit_outcome
from tests.networks import first_macro, one_macro, scenario_of, worth


def macro_of(loads, **keys):
    return first_macro(scenario_of(one_macro(["rrh"], loads), **keys))


def test_a_true_claim_passes_and_a_false_one_does_not():
    macro, asleep = macro_of([[0.1, 0.4], [0.1, 0.4]]), np.array([[True], [False]])
    revenue = worth("rrh", 0.4)[0]
    assert audit(macro, asleep, revenue).achieved == pytest.approx(revenue)
    with pytest.raises(AuditError, match="claims"):
        audit(macro, asleep, revenue * 1.001)


@pytest.mark.parametrize(
    ("loads", "cause"),
    [([0.8, 0.4], "overloads"), ([np.nan, 0.4], "missing"), ([0.1, np.nan], "missing")],
)
def test_broken_constraints_are_named(loads, cause):
    with pytest.raises(AuditError, match=f"'m' at 2025-01-06T01:00.*'c0'.*{cause}"):
        audit(macro_of([[0.1, 0.1], loads]), np.array([[False], [True]]), 0.0)


def test_only_the_load_beyond_a_full_macro_is_unserved():
    macro = first_macro(scenario_of(one_macro(["micro"], [[0.9, 0.6], [0.5, 0.6]])))
    assert audit_outcome(macro, np.ones((2, 1), bool)).unserved_rb_hours.sum() == pytest.approx(20)
