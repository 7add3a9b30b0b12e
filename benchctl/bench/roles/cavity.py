"""The roles that only the iris-cavity bench has."""

from collections.abc import Sequence
from typing import Protocol

from benchctl.bench.roles import Source


class Sweeper(Source, Protocol):
    """`set_frequency` ends a sweep, and returns once the frequency has settled."""

    @property
    def step_hz(self) -> float:
        """The least change of frequency that it can be told to make."""

    @property
    def span_error(self) -> float:
        """The limit of relative error in a small change of frequency. Zero if synthesised."""

    def sweep(self, start_hz: float, stop_hz: float) -> None:
        """Sweep over and over, for a scope."""


class PowerMonitor(Protocol):
    """Only differences at one frequency are used, so it needs no calibration factor."""

    def zero(self) -> None:
        """RF is off."""

    def read_dbm(self) -> float: ...


class Tuner(Protocol):
    def withdraw(self) -> None: ...

    def tune(self) -> list[float]:
        """Match the load at the present frequency, and return the setting that does it."""

    def restore(self, setting: Sequence[float]) -> None: ...
