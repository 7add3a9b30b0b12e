"""The roles that only the time-domain bench has."""

from dataclasses import dataclass
from typing import Literal, Protocol

from benchctl.analysis.common import Finding, Floats

Channel = Literal["reflection", "transmission"]


@dataclass(frozen=True)
class Scan:
    """What is asked of a scope. It takes the nearest number of points that it can."""

    channel: Channel
    start_s: float
    """After the trigger."""
    window_s: float
    points: int
    averages: int


@dataclass(frozen=True)
class Capture:
    """A whole waveform, with no point missing or clipped."""

    time_s: Floats
    values: Floats
    unit: str = "V"
    """V, rho or ohm."""
    warnings: tuple[Finding, ...] = ()
    simulated: bool = False
    """Whether it came from a file that says so."""


class Scope(Protocol):
    """A sampling scope, and the step or pulse that it watches."""

    def stimulus_on(self) -> None: ...

    def stimulus_off(self) -> None: ...

    def acquire(self, scan: Scan, name: str) -> Capture:
        """A fresh average. `name` is what an operator should call its file."""


class SampleHolder(Protocol):
    def load(self, contents: str, size_m: float, instruction: str) -> None:
        """`size_m` is a sample's length, or how far back a short stands."""

    def measure(self, contents: str, question: str, usual_m: tuple[float, float]) -> float:
        """The length of a sample that is still to be loaded. One outside `usual_m` is queried."""


def switch_stimulus_off(scope: Scope) -> None:
    scope.stimulus_off()
