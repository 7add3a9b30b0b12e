"""How often the 95 % interval of five sets covers the truth, and a healthy run is warned.

python -m benchmarks.insertion_loss_coverage [RUNS]
"""

import sys

import numpy as np

from benchctl.analysis.insertion_loss.accuracy import Conditions
from benchctl.analysis.insertion_loss.fit import PROBABLE_ERROR, ReadingSet
from benchctl.analysis.insertion_loss.result import from_readings

LOSS_DB = 0.00239
NOISES = {
    # Standard deviations in dB: of a reading, of the drift's step, of a set.
    "white noise": (1e-4, 0, 0),
    "random-walk drift": (1e-4, 1e-4, 0),
    "flange shifts": (1e-4, 0, 1e-4),
}


def made_up_sets(rng, noise):
    white_db, walk_db, shift_db = NOISES[noise]
    part_in, sets = np.arange(11) % 2 == 1, []
    for number in range(5):
        time_s = np.cumsum(rng.uniform(120, 240, 11))
        drift_db = 0.0015 * time_s / 3600 + np.cumsum(rng.normal(0, walk_db, 11))
        loss_db = (LOSS_DB + rng.normal(0, shift_db)) * part_in
        level_db = 0.03 + loss_db + drift_db + rng.normal(0, white_db, 11)
        sets.append(ReadingSet(str(number + 1), level_db, part_in, time_s))
    return sets


def tally(noise, runs, seed):
    """The shares of runs that cover the truth, that warn, and that the 1966 interval covers."""
    rng, counts = np.random.default_rng(seed), np.zeros(3)
    for _ in range(runs):
        result = from_readings(made_up_sets(rng, noise), Conditions())
        low, high = result.estimate.interval_95_db
        classic_db = 1.96 * result.classic.pe_db / PROBABLE_ERROR
        counts += (
            low <= LOSS_DB <= high,
            bool(result.warnings),
            abs(result.classic.loss_db - LOSS_DB) <= classic_db,
        )
    return counts / runs


if __name__ == "__main__":
    runs = int(sys.argv[1]) if sys.argv[1:] else 10_000
    for name in NOISES:
        covered, warned, classic = tally(name, runs, seed=1)
        print(f"{name:18} covers {covered:.1%}, warns {warned:.1%}; 1966 covers {classic:.1%}")
