"""The base of every procedure: a PyMeasure procedure made of recorded, resumable steps."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar, NoReturn, TypeVar

from pymeasure.experiment import Procedure

from benchctl import plugins
from benchctl.analysis.common import Floats
from benchctl.bench.bench_file import BenchFile, load_bench
from benchctl.bench.by_hand import HandRole
from benchctl.bench.dialogue import Dialogue
from benchctl.bench.operator import Gauge, Operator
from benchctl.bench.roles import Role
from benchctl.bench.servo import servo
from benchctl.errors import Aborted, InputError, InstrumentError, InstrumentFault, unknown
from benchctl.quantities import format_quantity
from benchctl.report.files import write_outcome
from benchctl.report.outcome import Outcome
from benchctl.runs import settings
from benchctl.runs.data_csv import reading_rows
from benchctl.runs.journal import Restart
from benchctl.runs.opening import Request, open_session
from benchctl.runs.record import Sample
from benchctl.runs.results import method_outcome, run_outcome
from benchctl.runs.run import SAMPLE_FIELDS, Run
from benchctl.runs.session import Session

T = TypeVar("T")
_TRIES_BY_HAND = 3


class GuidedProcedure(Procedure):  # type: ignore[misc]
    """Subclasses declare settings and roles, and write `perform` as a list of steps."""

    NAME: ClassVar[str]
    """Its entry point's name, and that of the method that reduces it."""
    COLUMNS: ClassVar[Mapping[str, str]]
    """For data.csv: the key of a reading's value or array, or `elapsed_s`, and its heading."""
    PATIENCE_S: ClassVar[float] = 10.0
    """How long a fault may last before it ends the run."""

    part = settings.text("Part", "", "the part's name or number")

    def __init_subclass__(cls) -> None:
        cls.DATA_COLUMNS = list(getattr(cls, "COLUMNS", {}).values())

    def __init__(
        self,
        *,
        bench: str | Path | BenchFile = "sim",
        out: str | Path | None = None,
        runs: str | Path = "runs",
        sim: Mapping[str, Any] | None = None,
        operator: Operator | None = None,
        **given: Any,
    ) -> None:
        super().__init__()
        bench_file = bench if isinstance(bench, BenchFile) else load_bench(bench)
        self.apply(bench_file.layout.settings.get(self.NAME, {}), f"{bench_file.source}: ")
        self.apply(given)
        sim_text = {key: str(value) for key, value in (sim or {}).items()}
        folder = Path(out) if out else None
        self.request = Request(bench_file, operator or Operator(), sim_text, folder, Path(runs))
        self.folder: Path | None = None
        """The run's folder, once it has a record."""
        self.outcome: Outcome | None = None
        self._holding = ExitStack()
        self._ending: BaseException | None = Aborted("stopped before the first step")

    def apply(self, given: Mapping[str, Any], where: str = "") -> None:
        for key, value in given.items():
            if key not in self._parameters:
                raise InputError(where + unknown("setting", key, self._parameters))
            try:
                self.set_parameters({key: value})
            except (ValueError, TypeError) as error:
                raise InputError(f"{where}setting {key}={value}: {error}") from None

    @classmethod
    def roles(cls) -> list[Role[Any]]:
        members = {k: v for owner in reversed(cls.__mro__) for k, v in vars(owner).items()}
        return [member for member in members.values() if isinstance(member, Role)]

    # What a subclass writes

    def check_settings(self) -> None:
        """Raise InputError for settings that do not go together. No instrument is touched yet."""

    def prepare(self) -> None:
        """Set the instruments for this run. Called again after a fault, pause or resume."""

    def perform(self) -> None:
        """Called again from its top after a resume, retake or pause: act only inside steps."""
        raise NotImplementedError

    # What it is written with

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
            journal.commit()
            journal.step_key = ""
            self._announce_readings()
        stored: T = journal.record.steps[key].value
        return stored

    def retrying(self, action: Callable[[], T], patience_s: float | None = None) -> T:
        """Do `action` with recovery from faults, but without making it a step."""
        patience_s = self.PATIENCE_S if patience_s is None else patience_s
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

    def advance(self, label: str, fraction: float) -> None:
        self._session.advance(label, fraction)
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

    # PyMeasure's life cycle

    def emit(self, topic: str, record: Any) -> None:
        """A Worker replaces this."""

    def should_stop(self) -> bool:
        """A Worker replaces this."""
        return False

    def startup(self) -> None:
        try:
            self._open()
        except Exception as error:
            self._ending = error
            raise

    def _open(self) -> None:
        _require_known_roles(self.request.bench_file, self.roles())
        self.refresh_parameters()
        self.check_settings()
        parameters = self.parameter_objects().values()
        header = {
            "procedure": self.NAME,
            "procedure_class": f"{type(self).__module__}.{type(self).__qualname__}",
            "settings": self.parameter_values(),
            "parameters": {each.name: settings.display(each) for each in parameters},
            "columns": self.COLUMNS,
        }
        opening = open_session(self.request, self.roles(), header, lambda: self.should_stop())
        self._session: Session = self._holding.enter_context(opening)
        self.folder = self._session.folder

    def execute(self) -> None:
        try:
            self._session.repeat_until_done(self._get_ready, self.perform)
            self._ending = None
        except BaseException as error:
            self._ending = error
            self._session.bench.forget()  # an instruction may have been shown and not followed
            if not isinstance(error, Aborted):
                raise
            self.status = self.ABORTED
            self.emit("status", self.status)

    def _get_ready(self) -> None:
        if self.request.resumed and not self.request.confirmed:
            self._session.bench.make_safe(by_hand=True)
            part = f", with {self.part} as its part" if self.part else ""
            if not self.dialogue.confirm(f"Is the bench wired as it was for this run{part}?"):
                raise Aborted("the bench is not as it was")
            self.request = replace(self.request, confirmed=True)
        self.retrying(self.prepare)

    def shutdown(self) -> None:
        """It never raises, or a Worker would stay Running. `error` tells how the run ended."""
        ending = self._ending
        try:
            self._holding.__exit__(type(ending) if ending else None, ending, None)
            if self.folder:
                self.outcome = run_outcome(Run(self.folder))
                write_outcome(self.outcome, self.folder)
        except Exception as error:
            if ending is None:
                self._ending, self.status = error, self.FAILED
                self.emit("status", self.status)

    @property
    def error(self) -> BaseException | None:
        return self._ending


def _require_known_roles(bench_file: BenchFile, own: Iterable[Role[Any]]) -> None:
    """A misspelt optional role would otherwise be left out in silence."""
    known = {role.name for role in own}
    if bench_file.is_shipped or known.issuperset(bench_file.roles):
        return
    known.update(
        role.name for each in plugins.load_all("procedure").values() for role in each.roles()
    )
    for name in bench_file.roles:
        if name not in known:
            raise InputError(f"{bench_file.source}: roles: {unknown('role', name, known)}")
