"""Reads a run for the pages, whoever is recording it. Tabs share the work, and it is paced."""

import base64
import threading
import time
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Generic, TypeVar

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from benchctl.analysis.common import Floats
from benchctl.analysis.stability.thinning import thin
from benchctl.quantities import format_quantity
from benchctl.report.figures import render_svg
from benchctl.report.outcome import Outcome, Plot, Table
from benchctl.runs.envelope import envelope
from benchctl.runs.results import run_outcome
from benchctl.runs.run import Run

T = TypeVar("T")
_REST_FOR_WORK = 5  # so that watching a run takes little of the processor from it
_MOST_PLOTS = 4
_MOST_POINTS = 1500
_ROWS_SHOWN = 5


@dataclass(frozen=True)
class Picture:
    title: str
    url: str
    note: str = ""


@dataclass(frozen=True, eq=False)
class Result:
    outcome: Outcome
    pictures: Sequence[Picture]


def picture(plot: Plot, simulated: bool = False) -> Picture:
    svg = render_svg(plot, "SIMULATED" * simulated)
    return Picture(
        plot.title, "data:image/svg+xml;base64," + base64.b64encode(svg).decode(), plot.note
    )


def illustrated(outcome: Outcome, which: slice = slice(_MOST_PLOTS)) -> Result:
    plots = [section for section in outcome.sections if isinstance(section, Plot)][which]
    simulated = bool(outcome.values.get("simulated"))
    return Result(outcome, [picture(plot, simulated) for plot in plots])


class _Paced(Generic[T]):
    """Works a value out again when the record has changed, after a rest while the run goes on."""

    def __init__(self, work: Callable[[Run], T]) -> None:
        self._work = work
        self._lock = threading.Lock()
        self._held: tuple[Hashable, T] | None = None
        self._due_s = 0.0

    def __call__(self, run: Run) -> T:
        with self._lock:
            if self._held and run.status == "running" and time.monotonic() < self._due_s:
                return self._held[1]
            # A retake leaves the counts as they were, and shows only as an event.
            changes = len(run.events("warning", "status", "discard"))
            mark = run.status, run.count(), len(run.steps()), changes
            if self._held is None or self._held[0] != mark:
                start_s = time.thread_time()
                self._held = mark, self._work(run)
                self._due_s = time.monotonic() + _REST_FOR_WORK * (time.thread_time() - start_s)
            return self._held[1]


class Follower:
    def __init__(self) -> None:
        self.readings = _Paced(self._readings)
        """The readings as they were taken. It is quick, even for a week's recording."""
        self.figures = _Paced(self._figures)
        """The result without its plots, which take as long again."""
        self.result = _Paced(self._result)

    def _figures(self, run: Run) -> Result:
        if run.last_sample():
            self.readings(run)  # first, or the slow reduction would hold the trace up
        return Result(run_outcome(run), ())

    def _result(self, run: Run) -> Result:
        if run.status != "running":
            return illustrated(self.figures(run).outcome)
        # A recording's first plot is its trace, which the page has already.
        return illustrated(run_outcome(run), slice(-1, None) if run.last_sample() else slice(1))

    def _readings(self, run: Run) -> Picture | Table | None:
        shown = _recording_plot(run) if run.last_sample() else _latest_readings(run)
        return picture(shown, run.simulated) if isinstance(shown, Plot) else shown


def _recording_plot(run: Run) -> Plot:
    elapsed_s, values = envelope(run)
    scale_s, unit = (3600, "h") if elapsed_s[-1] >= 7200 else (60, "min")
    labels = f"Time ({unit})", run.header["columns"].get("value", "")
    return _plot("The recording", elapsed_s / scale_s, values, labels)


def _latest_readings(run: Run) -> Plot | Table | None:
    """The latest waveform; else the last column, if that is what is measured; else a table."""
    readings, columns = run.readings(), run.header["columns"]
    if not readings:
        return None
    arrays = run.arrays(readings[-1])
    if len(keys := [key for key in columns if key in arrays]) >= 2:
        order = np.argsort(arrays[keys[0]])
        x, y = thin(arrays[keys[0]][order], arrays[keys[1]][order], _MOST_POINTS)
        return _plot(f"Latest: {readings[-1].step}", x, y, (columns[keys[0]], columns[keys[1]]))
    last = list(columns)[-1]
    values = [reading.values.get(last) for reading in readings]
    if all(isinstance(each, float) for each in values) and 2 * len(set(values)) > len(values):
        numbers, labels = np.arange(1.0, len(values) + 1), ("Reading", columns[last])
        return _plot("The readings", numbers, np.array(values), labels, counted=True)
    latest = [reading.values for reading in reversed(readings[-_ROWS_SHOWN:])]
    keys = [key for key in columns if any(each.get(key) is not None for each in latest)]
    rows = [[_cell(key, each.get(key)) for key in keys] for each in latest]
    header = [columns[key].replace("(Hz)", "").strip() for key in keys]
    return Table("The latest readings", header, rows) if keys else None


def _cell(key: str, value: object) -> str:
    if isinstance(value, float):
        return format_quantity(value, "Hz", 8) if key.endswith("_hz") else f"{value:.5g}"
    return "" if value is None else str(value)


def _plot(title: str, x: Floats, y: Floats, labels: tuple[str, str], counted: bool = False) -> Plot:
    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        axes.plot(x, y, ".-", lw=0.7, ms=9 if counted else 1)
        axes.set_xlabel(labels[0], size=11)
        axes.set_ylabel(labels[1], size=11)
        axes.tick_params(labelsize=11)
        if labels[0].endswith(("(s)", "(Hz)")):
            axes.locator_params(axis="x", nbins=5)
            axes.xaxis.set_major_formatter(EngFormatter())
        if counted:
            axes.locator_params(axis="x", integer=True, min_n_ticks=1)

    return Plot(title, draw, height_in=2.6)


def follower_of(run: Run) -> Follower:
    return _follower(run.folder, run.header["started_unix_s"])


@lru_cache(maxsize=6)
def _follower(folder: Path, started_unix_s: float) -> Follower:
    return Follower()
