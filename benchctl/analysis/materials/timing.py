"""Timing drift and jitter, from a fixed feature of the line that every waveform shows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from benchctl.analysis.common import Floats
from benchctl.analysis.traces import Trace, smoothed

WORST_MARKER_S = 0.5e-12
"""A feature that fixes the time less well than this would add more error than it removes."""
BOLD = 0.1
"""Nothing that a sample does could be taken for the drift of a feature as sharp as this."""
_FAINTEST = 0.005
_UNEXPLAINED_S = 0.3e-12


@dataclass(frozen=True, eq=False)
class Marker:
    reference: Trace
    span: slice
    """The points among which it lies."""
    sigma: float
    weight: Floats
    """The seconds of delay that one volt at each point stands for."""
    sharpness: float
    """How fast its slope changes, against the incident wave's."""

    def delay_s(self, trace: Trace) -> float:
        """How much later the feature comes in `trace`."""
        own, other = (_slope(each, self.sigma)[self.span] for each in (trace, self.reference))
        lag = int(np.argmax(np.correlate(own, other, mode="full"))) - (len(other) - 1)
        delay_s = lag * trace.step_s
        for _ in range(40):
            left = trace.advanced(delay_s).values - self.reference.values
            step_s = float(np.clip(self.weight @ left, -trace.step_s, trace.step_s))
            delay_s += step_s
            if abs(step_s) < 1e-21:
                break
        return delay_s

    def growth(self, aligned: Trace) -> tuple[float, float]:
        """By what fraction the feature has grown, and that fraction's uncertainty."""
        shape, other = self._part(self.reference.values), self._part(aligned.values)
        growth = float(shape @ other / (shape @ shape))
        return growth - 1, float(np.std(other - growth * shape) * 2 / np.linalg.norm(shape))

    def is_unchanged(self, aligned: Trace) -> bool:
        """Whether what still differs could pass for no more than a few tenths of a picosecond."""
        left = self._part(aligned.values - self.reference.values)
        slope = self._part(np.gradient(self.reference.values, self.reference.step_s))
        noise = aligned.with_values(aligned.values - self.reference.values).noise
        return bool(np.std(left) < _UNEXPLAINED_S * np.std(slope) + 2 * noise)

    def jitter_s(self, aligned: Sequence[Trace]) -> float:
        """The rms timing error of one point, from how the waveforms differ on the feature."""
        parts = np.array([self._part(each.values) for each in aligned])
        slope = np.gradient(parts.mean(axis=0), self.reference.step_s)
        weight = self.weight[self.weight != 0]
        kept = 1 - weight**2 / (weight @ weight)  # the rest was taken for drift
        white = np.mean([each.noise**2 for each in aligned]) * kept
        steep = slope**2 > 0.05 * np.max(slope**2)
        excess = np.sum((np.var(parts, axis=0, ddof=1) - white)[steep])
        share = (slope**2 * kept)[steep]
        # So few points leave the estimate uncertain: widen it as Student's t is wider.
        dof = max(3.0, (len(parts) - 1) * (share.sum() ** 2 / (share @ share) - 1))
        return math.sqrt(max(0.0, excess) / share.sum() * dof / (dof - 2))

    def _part(self, values: Floats) -> Floats:
        part = values[self.weight != 0]
        return np.asarray(part - part.mean())


def find_marker(reference: Trace, start: int, stop: int, width: int, wave: Trace) -> Marker | None:
    """The features between two points, if sharp enough. `wave` is the source, `width` wide."""
    if min(stop, len(reference.values)) - start < max(8, 2 * width):
        return None
    sigma = max(0.7, width / 6)
    slope = _slope(reference, sigma)[start:stop]
    strong = np.abs(slope) > max(3 * reference.noise / sigma**1.5, 0.05 * np.max(np.abs(slope)))
    near = np.flatnonzero(np.convolve(strong, np.ones(width | 1), mode="same"))
    if len(near) < 4:
        return None
    weight = np.zeros(len(reference.values))
    sharpness = _bend(slope, width) / _bend(_slope(wave, sigma), width)
    weight[start + near] = slope[near] - np.mean(slope[near])  # blind to a change of offset
    gain = weight @ np.gradient(reference.values, reference.step_s)
    if (
        sharpness < _FAINTEST
        or not reference.noise * np.linalg.norm(weight) < WORST_MARKER_S * gain
    ):
        return None
    return Marker(reference, slice(start, stop), sigma, -weight / gain, sharpness)


def steepest_after(trace: Trace, start: int, width: int) -> int:
    slope = np.abs(_slope(trace, max(0.7, width / 6))[start:])
    return start + int(np.argmax(slope)) if len(slope) else start


def _bend(slope: Floats, width: int) -> float:
    return float(np.max(np.abs(slope[width:] - slope[:-width])))


def _slope(trace: Trace, sigma: float) -> Floats:
    return np.asarray(np.gradient(smoothed(trace.values, sigma)))
