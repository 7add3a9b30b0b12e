"""Starts or resumes a procedure, in the calling thread, for any front end."""

import signal
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from benchctl import plugins
from benchctl.bench.bench_file import BenchFile, load_bench, parse_bench
from benchctl.bench.operator import Operator
from benchctl.errors import InputError, unknown
from benchctl.report.outcome import Outcome
from benchctl.runs.run import Run

if TYPE_CHECKING:
    from benchctl.runs.procedure import GuidedProcedure

_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
_SIM_KEYS_ON_RESUME = ("fault", "speed", "downtime")


@dataclass(frozen=True)
class Ending:
    folder: Path
    outcome: Outcome | None
    error: BaseException | None
    """None if the run finished and its files were written."""


def new_procedure(name: str, given: Mapping[str, Any], **request: Any) -> "GuidedProcedure":
    """`request` takes the constructor's own keywords: bench, out, runs, sim and operator."""
    procedure: GuidedProcedure = plugins.load("procedure", name)(**request)
    procedure.apply(given)
    return procedure


def resumed_procedure(
    folder: Path,
    operator: Operator,
    *,
    bench: str | None = None,
    sim: Mapping[str, str] | None = None,
    confirmed: bool = False,
) -> "GuidedProcedure":
    run = Run(folder)
    if run.status in ("finished", "running"):
        raise InputError(f"{folder} is {run.status}; there is nothing to resume")
    for key in sim or {}:
        if key not in _SIM_KEYS_ON_RESUME:
            raise InputError(f"on resume: {unknown('--sim key', key, _SIM_KEYS_ON_RESUME)}")
    procedure = new_procedure(
        run.procedure,
        run.settings,
        bench=load_bench(bench) if bench else _bench_of(run),
        sim={**run.header["sim"], **(sim or {})},
        operator=operator,
    )
    procedure.request = replace(procedure.request, resumed=run, confirmed=confirmed)
    return procedure


def _bench_of(run: Run) -> BenchFile:
    """The file as it is now, since an address may have been mended; else the record's copy."""
    source = run.header["bench_source"]
    if Path(source).is_absolute() and Path(source).is_file():
        return load_bench(source)
    return parse_bench(run.header["bench_file"], source)


def carry_out(procedure: "GuidedProcedure", stop: threading.Event) -> Ending:
    """An error before there is a record is raised; a later one comes back in the ending."""
    procedure.should_stop = stop.is_set  # type: ignore[method-assign]
    procedure.startup()
    try:
        procedure.execute()
    except Exception:
        pass  # the procedure has kept it
    finally:
        procedure.shutdown()
    assert procedure.folder
    return Ending(procedure.folder, procedure.outcome, procedure.error)


@contextmanager
def stop_on_signals() -> Iterator[threading.Event]:
    """Signals only set a flag, so none can land in the middle of a commit or of the safe state."""
    stop = threading.Event()
    previous = {}
    if threading.current_thread() is threading.main_thread():
        for number in (getattr(signal, name) for name in _STOP_SIGNALS if hasattr(signal, name)):
            if number.name == "SIGHUP" and signal.getsignal(number) is signal.SIG_IGN:
                continue  # nohup
            previous[number] = signal.signal(number, lambda *_: stop.set())
    try:
        yield stop
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
