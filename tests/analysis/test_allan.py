import allantools
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchctl.analysis.stability.allan import (
    ESTIMATORS,
    RunningSum,
    allan_family,
    octave_factors,
    optimum,
)
from benchctl.analysis.stability.confidence import degrees_of_freedom, noise_exponent

NINE = np.array([892.0, 809, 823, 798, 671, 644, 883, 903, 677])
THOUSAND = np.array([1234567890 * pow(16807, i, 2147483647) % 2147483647 for i in range(1000)])
THOUSAND = THOUSAND / 2147483647


@pytest.mark.parametrize(
    ("values", "factor", "expected"),
    [
        (NINE, 1, (91.22945, 91.22945, 91.22945, 70.80608)),
        (NINE, 2, (115.8082, 85.95287, 74.78849, 116.7980)),
        (THOUSAND, 1, (0.2922319, 0.2922319, 0.2922319, 0.2943883)),
        (THOUSAND, 10, (0.09965736, 0.09159953, 0.06172376, 0.1052754)),
        (THOUSAND, 100, (0.03897804, 0.03241343, 0.02170921, 0.03910860)),
    ],
)
def test_nist_sp_1065_reference_values(values, factor, expected):
    found = [curve.deviation[0] for curve in allan_family(values, [factor]).values()]
    assert found == pytest.approx(expected, rel=5e-7)


@pytest.mark.parametrize("name", ESTIMATORS)
def test_agrees_with_allantools_on_a_long_record(name):
    rng = np.random.default_rng(1)
    values = rng.normal(size=30_001) + 0.02 * rng.normal(size=30_001).cumsum()
    factors = [1, 3, 7, 100, 5000]
    _, expected, _, terms = getattr(allantools, name)(values, data_type="freq", taus=factors)
    curve = allan_family(values, factors)[name]
    assert curve.deviation == pytest.approx(expected, rel=1e-9)
    assert curve.terms.tolist() == terms.tolist()


def by_definition(name, y, m):
    def mean(start):
        return y[start : start + m].mean() if start + m <= len(y) else np.nan

    def term(i):
        if name == "hdev":
            return (mean(i + 2 * m) - 2 * mean(i + m) + mean(i)) ** 2 / 6
        shifts = range(m) if name == "mdev" else [0]
        return np.mean([mean(i + j + m) - mean(i + j) for j in shifts]) ** 2 / 2

    terms = np.array([term(i) for i in range(0, len(y), m if name in ("adev", "hdev") else 1)])
    terms = terms[~np.isnan(terms)]
    return (np.sqrt(terms.mean()) if terms.size else np.nan), terms.size


@given(st.integers(5, 60), st.integers(1, 9), st.sets(st.integers(0, 59), max_size=4))
def test_only_the_terms_that_a_gap_touches_are_skipped(size, factor, holes):
    values = np.random.default_rng(size).normal(size=size)
    values[[hole for hole in holes if hole < size]] = np.nan
    for name, curve in allan_family(values, [factor]).items():
        deviation, terms = by_definition(name, values, factor)
        assert curve.terms[0] == terms
        assert curve.deviation[0] == pytest.approx(deviation, nan_ok=True)


def test_small_changes_survive_a_large_mean():
    small = np.random.default_rng(2).integers(-99, 99, 200_000) / 2.0**20
    plain, lifted = allan_family(small, [1, 4096]), allan_family(small + 2.0**30, [1, 4096])
    for name in ESTIMATORS:
        assert lifted[name].deviation == pytest.approx(plain[name].deviation, rel=1e-7)


@pytest.mark.parametrize("name", ESTIMATORS)
@pytest.mark.parametrize("exponent", [0, -1, -2])
@pytest.mark.parametrize("factor", [32, 500])
def test_degrees_of_freedom_agree_with_greenhall(name, exponent, factor):
    estimator = ESTIMATORS[name]
    _, lengths = RunningSum(np.zeros(5000)).deviation(estimator, factor)
    expected = allantools.edf_greenhall(
        exponent, estimator.order, factor, 5001, estimator.overlapping, estimator.modified
    )
    assert degrees_of_freedom(estimator, factor, lengths, exponent) == pytest.approx(
        expected, rel=0.04
    )


def test_the_kind_of_noise_is_recognised_through_gaps_and_drift():
    white = np.random.default_rng(3).normal(size=4001)
    spoil = np.where(np.arange(4000) % 97 == 0, np.nan, 0.05 * np.arange(4000))
    kinds = [np.diff(white), white[1:], white[1:].cumsum()]
    assert [noise_exponent(kind + spoil) for kind in kinds] == [2, 0, -2]
    assert noise_exponent(white[:20]) is None


@pytest.mark.parametrize("walk", [False, True])
def test_intervals_cover_the_truth_95_times_in_100_with_gaps(walk):
    rng, factors = np.random.default_rng(4), np.array([1, 8, 40])
    truth = np.sqrt((2 * factors**2 + 1) / (6 * factors) if walk else 1 / factors)
    covered = []
    for _ in range(150):
        values = rng.normal(size=1000).cumsum() if walk else rng.normal(size=1000)
        values[rng.integers(0, 1000, 4)] = np.nan
        low, high = allan_family(values, factors.tolist())["oadev"].interval_95.T
        covered.append((low <= truth) & (truth <= high))
    assert 0.92 <= np.mean(covered) <= 0.985


def test_the_best_averaging_time_is_where_noise_meets_drift():
    noise, factors = np.random.default_rng(5).normal(size=20_000), octave_factors(20_000)
    # 1/m + (d·m)²/2 is least at m = d^(-2/3).
    drifting = noise + np.arange(20_000) / 64**1.5
    best = optimum(factors, allan_family(drifting, factors)["oadev"])
    assert (best.factor, best.still_falling) == (64, False)
    assert optimum(factors, allan_family(noise, factors)["oadev"]).still_falling
