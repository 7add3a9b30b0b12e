"""Finds methods, planners, procedures, drivers and the simulator through entry points."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any, Literal

from benchctl.errors import InputError, unknown

Kind = Literal["method", "planner", "procedure", "driver", "simulator"]


@cache
def _installed(kind: Kind) -> dict[str, EntryPoint]:
    return {point.name: point for point in entry_points(group=f"benchctl.{kind}s")}


def names(kind: Kind) -> list[str]:
    """What is installed of one kind. Nothing is imported."""
    return sorted(_installed(kind))


def load(kind: Kind, name: str) -> Any:
    if name not in _installed(kind):
        raise InputError(unknown(kind, name, names(kind)))
    point = _installed(kind)[name]
    try:
        return point.load()
    except (ImportError, AttributeError) as error:
        raise InputError(
            f"the {kind} {name!r} cannot be loaded from {point.value}: {error}. "
            "Reinstall the package that provides it, and keep scripts away from files or "
            "folders named procedures, drivers or sim."
        ) from error


def load_all(kind: Kind) -> dict[str, Any]:
    """Everything of one kind that loads: one broken plug-in must not take the rest with it."""
    loaded = {}
    for name in names(kind):
        try:
            loaded[name] = load(kind, name)
        except InputError:
            continue
    return loaded
