"""How often the true range and speed lie within two stated uncertainties, and the model's bias."""

import sys
from pathlib import Path

import numpy as np

from benchctl.analysis import doppler

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.doppler_passes import noise_hz, orbit, period_s, straight

CASES = {
    "white noise": (np.linspace(-200, 200, 200), {}),
    "12 readings": (np.linspace(-200, 200, 12), {}),
    "20 % strays": (np.linspace(-200, 200, 200), {"strays": 0.2}),
    "correlation 0.5": (np.linspace(-200, 200, 200), {"memory": 0.5}),
    "correlation 0.9": (np.linspace(-200, 200, 400), {"memory": 0.9}),
    "correlation 0.97": (np.linspace(-200, 200, 400), {"memory": 0.97}),
    "lopsided record": (np.linspace(-30, 250, 200), {}),
}


def coverage(trials=400):
    print(f"Within two standard uncertainties, {trials} straight passes each")
    rng = np.random.default_rng(0)
    for name, (time_s, noise) in CASES.items():
        fits = [
            doppler.fit_pass(time_s, straight(time_s) + noise_hz(rng, len(time_s), **noise))
            for _ in range(trials)
        ]
        ranges = np.mean([abs(fit.range_m - 600e3) < 2 * fit.u_range_m for fit in fits])
        speeds = np.mean([abs(fit.speed_m_s - 7500) < 2 * fit.u_speed_m_s for fit in fits])
        print(f"  {name:18} range {ranges:6.1%}   speed {speeds:6.1%}")


def heights():
    print("Error in height, for an overhead pass without noise, logged for 400 s")
    time_s = np.linspace(-200, 200, 200)
    for height_m in (300e3, 500e3, 800e3, 1400e3):
        fit = doppler.fit_pass(time_s, orbit(time_s, height_m))
        found_m = {
            "fit": fit.range_m,
            "with the period": doppler.orbit_from_period(fit, period_s(height_m)).height_m,
            "fit, then the article's correction": doppler.overhead_height_m(fit.range_m),
        }
        errors = (f"{name} {each / height_m - 1:+.1%}" for name, each in found_m.items())
        print(f"  {height_m / 1e3:5.0f} km:", "; ".join(errors))


if __name__ == "__main__":
    coverage()
    heights()
