"""Puts a log on an even grid, with NaN where a sample is missing. No value is invented."""

from dataclasses import dataclass

import numpy as np

from benchctl.analysis.common import DataError, Flags, Floats

RATE_TOLERANCE = 0.02
MOST_MISSING = 20_000_000


class RowError(DataError):
    """A refusal that one row is to blame for, so that the caller can name its line."""

    def __init__(self, row: int, message: str) -> None:
        super().__init__(message)
        self.row = row


@dataclass(frozen=True)
class Series:
    """One value a slot. The Allan family counts slots; drift uses the logged times."""

    times_s: Floats
    values: Floats
    interval_s: float
    uneven: float = 0.0
    """The share of steps, gaps aside, that are more than a quarter off the interval."""

    @property
    def present(self) -> Flags:
        return ~np.isnan(self.values)

    @property
    def samples(self) -> int:
        return int(np.count_nonzero(self.present))

    @property
    def duration_s(self) -> float:
        return float(self.times_s[-1] - self.times_s[0]) + self.interval_s

    @property
    def longest_unbroken(self) -> int:
        return int(stretches(self.present)[1].max(initial=0))

    def taken(self) -> tuple[Floats, Floats]:
        """Seconds from the start, and values less their mean, of the samples that are there."""
        values = self.values[self.present]
        return self.times_s[self.present] - self.times_s[0], values - values.mean()

    def gaps(self) -> tuple[Floats, Floats]:
        """Each gap's start, in seconds from the start of the record, and its length."""
        starts, lengths = stretches(~self.present)
        return self.times_s[starts] - self.times_s[0], lengths * self.interval_s


def stretches(flags: Flags) -> tuple[np.ndarray, np.ndarray]:
    """Where each stretch of True starts, and how long it is."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[::2], edges[1::2] - edges[::2]


def slots_in(duration_s: float, interval_s: float) -> int:
    """How many samples a schedule holds."""
    return int(duration_s / interval_s + 1e-6)


def evenly_spaced(values: Floats, interval_s: float, start_s: float = 0.0) -> Series:
    return Series(start_s + np.arange(len(values)) * interval_s, values, interval_s)


def on_grid(times_s: Floats, values: Floats, interval_s: float | None = None) -> Series:
    """Successive rows are neighbours, unless the step between them has room for more.

    Counting step by step follows a logger whose pace wanders, which a rigid grid would not.
    `interval_s` is what the user says that the pace was.
    """
    if len(times_s) < 2 or times_s.min() == times_s.max():
        raise DataError("the log spans no time; it needs samples at three times or more")
    if (np.diff(times_s) <= 0).all():
        times_s, values = times_s[::-1], values[::-1]
    steps_s = np.diff(times_s)
    if (steps_s < 0).any():
        row = int(np.argmax(steps_s < 0))
        raise RowError(
            row + 1,
            f"time goes back by {-steps_s[row]:.6g} s. If the clock was changed, correct the "
            "times or cut the log there; otherwise sort the rows",
        )
    usual_s = float(np.quantile(steps_s, 0.5, method="lower"))
    if usual_s == 0 or (interval_s and abs(usual_s / interval_s - 1) > RATE_TOLERANCE):
        return _coarsely_stamped(times_s, values, interval_s)

    # A long step that the next one makes up for is a late time stamp, not a missed sample.
    made_up_s = np.append(np.maximum(usual_s - steps_s[1:], 0), 0)
    unbroken = steps_s - made_up_s <= 1.5 * usual_s
    mean_s = float(f"{steps_s[unbroken].mean():.7g}")  # Unix times carry rounding of 2e-7 s
    strides = np.where(unbroken, 1, np.maximum(np.rint(steps_s / mean_s), 2))
    if strides.sum() - len(strides) > MOST_MISSING:
        row = int(np.argmax(steps_s))
        raise RowError(
            row + 1,
            f"time leaps by {steps_s[row]:.6g} s in a log with steps of {mean_s:.6g} s; "
            "correct the time or cut the log there",
        )
    slots = np.concatenate([[0], np.cumsum(strides)]).astype(np.intp)
    gridded = np.full(slots[-1] + 1, np.nan)
    gridded[slots] = values
    uneven = float(np.mean(np.abs(steps_s[unbroken] / mean_s - 1) > 0.25))
    return Series(np.interp(np.arange(len(gridded)), slots, times_s), gridded, mean_s, uneven)


def _coarsely_stamped(times_s: Floats, values: Floats, interval_s: float | None) -> Series:
    """An even log whose stamps were rounded, say to the minute, stays a tick from a line."""
    rows = np.arange(len(times_s))
    steps_s = np.diff(times_s)
    ticks = np.flatnonzero(steps_s) + 1
    fitted_s = interval_s or np.nan
    if len(ticks) > 1:
        fitted_s = float(np.polyfit(ticks, times_s[ticks] - times_s[0], 1)[0])
    even = np.ptp(times_s - rows * fitted_s) <= 1.5 * steps_s[ticks - 1].min()
    if interval_s and not (even and abs(fitted_s / interval_s - 1) <= RATE_TOLERANCE):
        raise DataError(
            f"the time column does not keep to one row every {interval_s:.6g} s. "
            "Leave out --rate, or remove the time column"
        )
    if not even:
        raise DataError(
            "most rows share their time with another, and their pace is not even. Export the "
            "log with finer times, or remove the time column and give --rate"
        )
    return evenly_spaced(values, interval_s or float(f"{fitted_s:.7g}"), float(times_s[0]))
