"""Cuts a long trace down to what a plot can show, without hiding a spike or a gap."""

import numpy as np

from benchctl.analysis.common import Floats


def thin(times: Floats, values: Floats, most_points: int = 3000) -> tuple[Floats, Floats]:
    """At most `most_points` of the samples, in order.

    Each stretch keeps its lowest and its highest sample, and a NaN if it has one, so that the
    line breaks there.
    """
    if len(values) <= most_points:
        return times, values
    width = -(-len(values) // max(most_points // 3, 1))
    stretches = np.pad(values, (0, -len(values) % width), mode="edge").reshape(-1, width)
    missing = np.isnan(stretches)
    starts = np.arange(len(stretches)) * width
    lowest = starts + np.where(missing, np.inf, stretches).argmin(axis=1)
    highest = starts + np.where(missing, -np.inf, stretches).argmax(axis=1)
    breaks = (starts + missing.argmax(axis=1))[missing.any(axis=1)]
    kept = np.unique(np.concatenate([lowest, highest, breaks]))
    return times[kept], values[kept]
