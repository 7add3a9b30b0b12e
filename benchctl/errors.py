"""The errors a user may see. Each message gives the cause and the cure."""

import difflib
from collections.abc import Iterable


class BenchctlError(Exception):
    """An error that is shown as a message, never as a traceback."""

    exit_status = 3


class InputError(BenchctlError, ValueError):
    """A file, setting or bench file that cannot be used."""

    exit_status = 2


class InstrumentError(BenchctlError):
    """The bench failed in a way that trying again will not cure."""


class InstrumentFault(InstrumentError):
    """A failure that may pass: the step is tried again on a freshly set-up bench."""


class StorageError(BenchctlError):
    """The disk refused a write."""


class Aborted(BenchctlError):
    """The operator or a signal ended the run."""

    exit_status = 130


def unknown(what: str, name: str, choices: Iterable[str]) -> str:
    """Word a complaint about a misspelt name, offering the nearest valid one."""
    valid = sorted(choices)
    nearest = difflib.get_close_matches(name.lower(), valid, n=1)
    if nearest:
        return f"unknown {what} {name!r}; did you mean {nearest[0]!r}?"
    return f"unknown {what} {name!r}; choose from: {', '.join(valid) or '(none)'}"
