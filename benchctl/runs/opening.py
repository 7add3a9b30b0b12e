"""Opens a run, new or resumed, and closes it in the safe state however it ends."""

import itertools
import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from benchctl.bench.bench import Bench, roles_present
from benchctl.bench.bench_file import BenchFile
from benchctl.bench.clock import RealClock
from benchctl.bench.operator import Operator, RunView
from benchctl.bench.roles import Role
from benchctl.bench.simulation import Simulation, start_simulation
from benchctl.errors import Aborted, BenchctlError, InputError, StorageError
from benchctl.formats.writing import file_name_part, make_folder, require_unused
from benchctl.runs.journal import Journal
from benchctl.runs.locks import hold_bench, hold_run
from benchctl.runs.record import Record, create_record
from benchctl.runs.run import Run
from benchctl.runs.session import Session


@dataclass(frozen=True)
class Request:
    """Everything about a run but its settings."""

    bench_file: BenchFile
    operator: Operator
    sim: Mapping[str, str]
    out: Path | None
    runs: Path
    resumed: Run | None = None
    confirmed: bool = False
    """For a resume: the caller vouches that the bench is wired as before."""


@contextmanager
def open_session(
    request: Request,
    roles: Sequence[Role[Any]],
    header: Mapping[str, Any],
    should_stop: Callable[[], bool],
) -> Iterator[Session]:
    """Until the bench has answered nothing is written, so a false start leaves no folder."""
    with ExitStack() as holding:
        folder = _folder(request, header)
        broke_off = None
        if request.resumed:
            hold_run(folder, holding)
            broke_off = request.resumed.last_moment()
        simulation = _simulation(request, roles, broke_off, holding)
        operator = simulation.operator(request.operator) if simulation else request.operator
        holding.callback(operator.end)
        session = Session(operator, simulation.clock if simulation else RealClock(), should_stop)
        bench_file = simulation.bench_file if simulation else request.bench_file
        bench = session.bench = Bench(bench_file, roles, session.clock, session.dialogue)
        if bench.overdue() and bench_file.layout.overdue_calibration == "refuse":
            raise InputError(f"{' '.join(bench.overdue())} {bench_file.source} refuses to run so.")
        hold_bench(bench.resources(), folder, holding)
        holding.callback(bench.disconnect)
        try:
            bench.connect(tries=2)
            if request.resumed:
                _require_same_bench(request.resumed, bench)
            else:
                folder = _claim(folder, request.out is None, holding)
                create_record(folder, _header(request, header, session, simulation))
        finally:
            for failure in bench.make_safe(by_hand=False):
                operator.tell(failure)
        record = Record(folder, simulation.check_disk) if simulation else Record(folder)
        holding.callback(record.close)
        session.folder, session.journal = folder, Journal(record, session.clock, broke_off)
        with _ending_safely(session):
            _begin(session, request, header)
            yield session


def _folder(request: Request, header: Mapping[str, Any]) -> Path:
    if request.resumed:
        return request.resumed.folder
    if request.out:
        require_unused(request.out)
        return request.out
    part = file_name_part(header["settings"]["part"])
    stamp = datetime.now().strftime("%Y%m%d-%H%M%S")
    return request.runs / "-".join(filter(None, (stamp, header["procedure"], part)))


def _claim(folder: Path, may_rename: bool, holding: ExitStack) -> Path:
    """Create the folder. Two runs that start in the same second must not end up in one."""
    make_folder(folder.parent if may_rename else folder)
    if may_rename:
        names = itertools.chain([folder.name], (f"{folder.name}-{n}" for n in itertools.count(2)))
        for folder in map(folder.with_name, names):  # noqa: B020
            with suppress(FileExistsError):
                folder.mkdir()
                break
    hold_run(folder, holding)
    if any(not path.name.startswith(".") for path in folder.iterdir()):
        require_unused(folder)
    return folder


def _simulation(
    request: Request,
    roles: Sequence[Role[Any]],
    broke_off: tuple[float, float] | None,
    holding: ExitStack,
) -> Simulation | None:
    bench_file = request.bench_file
    if request.resumed and request.resumed.simulated != bool(bench_file.layout.simulator):
        raise InputError("a run cannot move between a simulated bench and a real one")
    if bench_file.layout.simulator is None:
        if request.sim:
            raise InputError(f"--sim needs a simulated bench, and {bench_file.source} is real")
        return None
    names = [role.name for role in roles_present(bench_file, roles)]
    simulation = start_simulation(bench_file, names, request.sim, broke_off)
    holding.callback(simulation.close)
    return simulation


def _header(
    request: Request, header: Mapping[str, Any], session: Session, simulation: Simulation | None
) -> dict[str, Any]:
    bench_file = request.bench_file
    return {
        **header,
        "status": "running",
        "message": "",
        "unsafe": [],
        "simulated": simulation is not None,
        "sim": dict(simulation.settings) if simulation else {},
        "started_unix_s": session.clock.unix_s(),
        "software_version": version("benchctl"),
        "bench_name": bench_file.name,
        "bench_source": bench_file.source,
        "bench_file": json.loads(json.dumps(bench_file.document, default=str)),
        "roles": session.bench.snapshot(),
    }


def _require_same_bench(run: Run, bench: Bench) -> None:
    """An address may change, as a USB port's does. What is at it may not."""
    before, now = run.header["roles"], json.loads(json.dumps(bench.snapshot(), default=str))
    for role in sorted({*before, *now}):
        for key in ("driver", "identity", "serial_number", "options"):
            old, new = (roles.get(role, {}).get(key) for roles in (before, now))
            if old != new:
                raise InputError(
                    f"this is not the bench that {run.folder} began on: the {key} of {role} was "
                    f"{old!r} and is now {new!r}. Put it back, or start a new run."
                )


def _begin(session: Session, request: Request, header: Mapping[str, Any]) -> None:
    bench, simulated = session.bench, request.bench_file.layout.simulator is not None
    session.journal.record.set_header(status="running", message="", unsafe=[])
    session.log("status", text="resumed" if request.resumed else "started")
    session.commit()
    session.operator.begin(RunView(header["procedure"], session.folder, simulated, bench.states))
    for overdue in bench.overdue():
        session.log("warning", code="calibration-overdue", message=overdue)
        session.operator.tell(overdue)


@contextmanager
def _ending_safely(session: Session) -> Iterator[None]:
    status, message = "finished", ""
    try:
        yield
    except (Aborted, KeyboardInterrupt) as error:
        status, message = "aborted", str(error) or "interrupted"
        raise
    except BaseException as error:
        status, message = "failed", str(error) if isinstance(error, BenchctlError) else repr(error)
        raise
    finally:
        unsafe = session.bench.make_safe(by_hand=False)
        session.journal.step_key = ""
        with session.dialogue.reminding():
            session.bench.make_safe(by_hand=True)
        for failure in unsafe:
            session.log("unsafe", text=failure)
            session.operator.tell(failure)
        session.log("status", text=f"{status}: {message}" if message else status)
        session.journal.record.set_header(status=status, message=message, unsafe=unsafe)
        try:
            session.commit()
        except StorageError:
            if status == "finished":
                raise
