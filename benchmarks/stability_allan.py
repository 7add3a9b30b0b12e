"""Overlapping ADEV of a million points against allantools, and how well the intervals cover."""

import time

import allantools
import numpy as np

from benchctl.analysis.stability import trend
from benchctl.analysis.stability.allan import ESTIMATORS, RunningSum, allan_family, octave_factors
from benchctl.analysis.stability.series import evenly_spaced

rng = np.random.default_rng(0)


def speed():
    values = rng.normal(size=1_000_000)
    factors = octave_factors(len(values))

    def ours():
        record = RunningSum(values)
        return [record.deviation(ESTIMATORS["oadev"], factor)[0] for factor in factors]

    def theirs():
        return allantools.oadev(values, data_type="freq", taus=factors)[1]

    def whole_family():
        allan_family(values, factors)

    best_s = dict.fromkeys((ours, theirs, whole_family), np.inf)
    for _ in range(7):
        for job in best_s:
            start_s = time.process_time()
            job()
            best_s[job] = min(best_s[job], time.process_time() - start_s)
    print(f"OADEV, 1e6 points, {len(factors)} averaging times")
    print(f"  benchctl {best_s[ours]:.3f} s, allantools {best_s[theirs]:.3f} s")
    print(f"  {best_s[theirs] / best_s[ours]:.1f} times as fast")
    print(f"  largest relative difference {np.max(np.abs(ours() / theirs() - 1)):.1e}")
    print(f"  all four deviations with intervals: {best_s[whole_family]:.2f} s")


def noise(exponent, size):
    """Power-law noise, cut from a longer stretch so that it does not end where it began."""
    frequencies = np.fft.rfftfreq(8 * size)[1:]
    spectrum = np.fft.rfft(rng.normal(size=8 * size))
    spectrum[1:] *= np.sin(np.pi * frequencies) ** (exponent / 2)
    return np.fft.irfft(spectrum)[:size]


def coverage(trials=600, size=4096, factors=(1, 8, 64, 256)):
    print(f"Coverage of the 95 % intervals, {trials} records of {size} samples with 3 gaps")
    for kind, exponent in (("white", 0), ("flicker", -1), ("random walk", -2)):
        families, drifts, coefficients = [], [], []
        for _ in range(trials):
            values = noise(exponent, size)
            for start in rng.integers(0, size, 3):
                values[start : start + 20] = np.nan
            series = evenly_spaced(values, 1.0)
            families.append(allan_family(values, factors))
            drifts.append(trend.drift_per_hour(series))
            coefficients.append(trend.temperature_fit(series, noise(-2, size)).per_k)
        print(f"  {kind}, at factors {factors}")
        for name in ESTIMATORS:
            truth = np.sqrt(np.nanmean([each[name].deviation ** 2 for each in families], axis=0))
            low, high = np.array([each[name].interval_95 for each in families]).T
            covered = ((truth >= low.T) & (truth <= high.T)).sum(0) / np.isfinite(low).sum(1)
            print(f"    {name:6}", *(f"{share:6.1%}" for share in covered))
        for name, slopes in (("drift", drifts), ("tempco", coefficients)):
            print(f"    {name:6} {np.mean([abs(s.value) <= s.expanded for s in slopes]):6.1%}")


if __name__ == "__main__":
    speed()
    coverage()
