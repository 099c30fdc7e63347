import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sixtyhop.scenarios.campaign.statistics import summarise


def rows(policy, values):
    common = {
        "policy": policy,
        "setting": None,
        "settled": True,
        "served": 1,
        "servable": 1,
        "gap_is_bound": False,
    }
    return [
        common | {"run": run, "geomean_mbps": value, "error": "failed" if value is None else None}
        for run, value in enumerate(values)
    ]


@given(st.integers(0, 1000), st.integers(2, 40))
def test_differences_agree_with_scipys_paired_test(seed, count):
    first, second = stats.norm(100, 20).rvs((2, count), random_state=seed).tolist()
    summary, differences = summarise(rows("a", first) + rows("b", second), ["setting"])
    expected = tuple(stats.ttest_rel(second, first).confidence_interval())
    assert (summary[1]["difference_mbps_low"], summary[1]["difference_mbps_high"]) == pytest.approx(expected)
    assert (differences[0]["difference_low"], differences[0]["difference_high"]) == pytest.approx(expected)
    alone = tuple(max(0, limit) for limit in stats.ttest_1samp(first, 0).confidence_interval())
    assert (summary[0]["geomean_mbps_low"], summary[0]["geomean_mbps_high"]) == pytest.approx(alone)


def test_only_drops_that_both_finished_are_paired():
    summary, differences = summarise(rows("a", [10, None, 300, 40]) + rows("b", [11, 999, 301, None]), [])
    assert (differences[0]["pairs"], differences[0]["difference_low"], differences[0]["difference_high"]) == (
        2,
        1,
        1,
    )
    assert [(row["runs"], row["failed"]) for row in summary] == [(3, 1), (3, 1)]
