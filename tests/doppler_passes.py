"""Passes worked out from geometry, and not from the fit's own formula."""

import numpy as np

C_M_S, EARTH_M, GM = 299_792_458.0, 6_371_000.0, 3.986004418e14
CARRIER_HZ = 40e6


def heard_hz(distance_m, time_s):
    return CARRIER_HZ * (1 - (distance_m(time_s + 0.01) - distance_m(time_s - 0.01)) / 0.02 / C_M_S)


def straight(time_s, range_m=600e3, speed_m_s=7500.0):
    """Nearest at time 0."""
    return heard_hz(lambda at_s: np.hypot(range_m, speed_m_s * at_s), time_s)


def period_s(height_m):
    return 2 * np.pi * np.sqrt((EARTH_M + height_m) ** 3 / GM)


def orbit(time_s, height_m=500e3, aside_m=0.0):
    """A circular orbit of an Earth that stands still, its track `aside_m` from the station."""
    radius_m = EARTH_M + height_m

    def distance_m(at_s):
        cosine = np.cos(2 * np.pi * at_s / period_s(height_m)) * np.cos(aside_m / EARTH_M)
        return np.sqrt(radius_m**2 + EARTH_M**2 - 2 * radius_m * EARTH_M * cosine)

    return heard_hz(distance_m, time_s)


def noise_hz(rng, count, memory=0.0, strays=0.0, sigma_hz=3.0):
    """`memory` is the correlation of each reading with the last; `strays` a share of readings."""
    noise = rng.normal(0, sigma_hz, count)
    for index in range(1, count):
        noise[index] = memory * noise[index - 1] + np.sqrt(1 - memory**2) * noise[index]
    return noise + (rng.random(count) < strays) * rng.uniform(-3000, 3000, count)
