"""What a procedure is written with: recorded steps, checks, and the bench's time."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from typing import Any, ClassVar, NoReturn, TypeVar

from pymeasure.experiment import Procedure

from benchctl.analysis.common import Floats
from benchctl.bench.by_hand import HandRole
from benchctl.bench.dialogue import Dialogue
from benchctl.bench.operator import Gauge
from benchctl.bench.servo import servo
from benchctl.errors import InputError, InstrumentError, InstrumentFault
from benchctl.quantities import format_quantity
from benchctl.runs.data_csv import reading_rows
from benchctl.runs.journal import DISK_PATIENCE_S, Restart
from benchctl.runs.opening import Request
from benchctl.runs.record import Sample
from benchctl.runs.results import method_outcome
from benchctl.runs.run import SAMPLE_FIELDS, Run
from benchctl.runs.session import Session

T = TypeVar("T")
_TRIES_BY_HAND = 3


class Steps(Procedure):  # type: ignore[misc]
    COLUMNS: ClassVar[Mapping[str, str]]
    """For data.csv: the key of a reading's value or array, or `elapsed_s`, and its heading."""
    PATIENCE_S: ClassVar[float] = 10.0
    """How long a fault may last before it ends the run."""

    request: Request
    _session: Session

    def prepare(self) -> None:
        """Set the instruments for this run. Called again after a fault, pause or resume."""

    def emit(self, topic: str, record: Any) -> None:
        """A Worker replaces this."""

    def step(
        self,
        key: str,
        action: Callable[[], T],
        *,
        progress: tuple[str, float] | None = None,
        final: bool = False,
    ) -> T:
        """Do `action` once in the life of the run, and return its JSON-able value ever after.

        It must set whatever it relies on, since it may be repeated after a fault. `progress` is
        a label and the fraction done before it. Nothing before a `final` step can be retaken.
        """
        journal = self._session.journal
        if key not in journal.record.steps:
            self._session.checkpoint()
            journal.step_key = key
            if progress:
                self.advance(*progress)
            value = self.retrying(action)
            journal.record.add_step(key, value, final, journal.new_readings)
            self._session.commit()
            journal.step_key = ""
            self._announce_readings()
        stored: T = journal.record.steps[key].value
        return stored

    def retrying(self, action: Callable[[], T], patience_s: float | None = None) -> T:
        """Do `action` with recovery from faults, but without making it a step."""
        patience_s = self.PATIENCE_S if patience_s is None else patience_s
        self._session.disk_patience_s = max(patience_s, DISK_PATIENCE_S)
        return self._session.retrying(action, self.prepare, patience_s)

    def store(self, values: Mapping[str, Any], arrays: Mapping[str, Floats] | None = None) -> None:
        """A reading, timed now. It is stored if and when its step finishes."""
        self._session.journal.stage(values, arrays or {})

    def store_samples(self, samples: Iterable[Sample]) -> None:
        """Commit part of a long recording. Call it on what `retrying` returns."""
        batch = list(samples)
        self._session.journal.record.add_samples(batch)
        self._session.commit()
        for sample in batch:
            self._emit_rows(dict(zip(SAMPLE_FIELDS, sample, strict=True)), {})

    def discard(self, key: str, reason: str, give_up: Exception | None = None) -> NoReturn:
        """Set a step aside, or with a key that ends in `/` all under it, and do them again.

        Their readings stay in the record, marked. `give_up` ends the run instead.
        """
        journal = self._session.journal
        under = key if key.endswith("/") else f"{key}/"
        journal.discard(
            [each for each in journal.record.steps if f"{each}/".startswith(under)], reason
        )
        raise give_up or Restart(reason)

    def adjust(
        self, knob: str, gauge: Gauge, read: Callable[[], float], cause: str
    ) -> float | None:
        """Bring a gauge into its band with the trim or by-hand role `knob`, and record the check.

        Returns the reading, or None if the operator only confirmed it. `cause` words a failure.
        """
        player, problem = self.player(knob), ""
        by_hand = isinstance(player, HandRole)
        for _ in range(_TRIES_BY_HAND if by_hand else 1):
            live = None if self.by_hand(gauge.role) else read
            value = player.turn(gauge, live, problem) if by_hand else servo(player, gauge, read)
            if self.check(gauge, value) or value is None:
                return value
            problem = f"{gauge.name} reads {gauge.text(value)}, outside {gauge.band}"
        raise (InstrumentError if by_hand else InstrumentFault)(f"{problem}. {cause}")

    def check(self, gauge: Gauge, value: float | None) -> bool:
        passed = value is None or gauge.holds(value)
        limits = {"target": gauge.target, "tolerance": gauge.tolerance, "unit": gauge.unit}
        self._session.log("check", name=gauge.name, value=value, passed=passed, **limits)
        return passed

    def warn(self, code: str, message: str) -> None:
        """A warning that the readings alone would not show. It goes into the result."""
        self._session.log("warning", code=code, message=message)
        self.tell(message)

    def tell(self, message: str) -> None:
        self._session.operator.tell(message)

    def advance(self, label: str, fraction: float, left_s: float | None = None) -> None:
        self._session.advance(label, fraction, left_s)
        self.emit("progress", 100 * fraction)

    def trace(self, line: str) -> None:
        self._session.show_progress(trace=line)

    def wait(self, seconds: float) -> None:
        """Sleep on the bench's clock, open to the operator's commands."""
        self._session.wait(seconds)

    def elapsed_s(self) -> float:
        """Since the run first began, with any time that it was down."""
        return self._session.journal.elapsed_s()

    def since_s(self, elapsed_s: float) -> float:
        """How long ago that was; infinite if a resume could not tell."""
        return self._session.journal.since_s(elapsed_s)

    @property
    def slice_s(self) -> float:
        """How much of the bench's time passes in a tenth of a second."""
        return self._session.clock.slice_s

    def unix_s(self) -> float:
        return self._session.clock.unix_s()

    def recorded(self) -> Run:
        return Run(self._session.folder)

    def player(self, role: str) -> Any:
        return self._session.bench.players[role]

    def has(self, role: str) -> bool:
        return role in self.request.bench_file.roles

    def by_hand(self, role: str) -> bool:
        return self._session.bench.is_by_hand(role)

    @property
    def dialogue(self) -> Dialogue:
        return self._session.dialogue

    def require_power_within_limit(self, power_w: float) -> None:
        bench_file = self.request.bench_file
        if power_w > (limit_w := bench_file.layout.limits.max_power):
            raise InputError(
                f"a power of {format_quantity(power_w, 'W')} is above limits.max_power, "
                f"{format_quantity(limit_w, 'W')}, of {bench_file.source}"
            )

    def _announce_readings(self) -> None:
        readings = self._session.journal.new_readings
        for reading in readings:
            times = {"elapsed_s": reading.elapsed_s, "unix_s": reading.unix_s}
            self._emit_rows({**times, **reading.values}, reading.arrays)
        if readings:
            with suppress(Exception):  # no flaw in a reduction may cost the readings still to come
                self._session.show_progress(
                    result=method_outcome(self.recorded(), strict=True).headline
                )

    def _emit_rows(self, values: Mapping[str, Any], arrays: Mapping[str, Floats]) -> None:
        for row in reading_rows(list(self.COLUMNS), values, arrays):
            cells = (float("nan") if cell is None else cell for cell in row)
            self.emit("results", dict(zip(self.DATA_COLUMNS, cells, strict=True)))
