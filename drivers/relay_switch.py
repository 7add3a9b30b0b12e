"""A switch made of a switch unit's relays, wired as the bench file says."""

from collections.abc import Collection
from typing import Any, Protocol

from benchctl.bench.bench_file import RoleSpec
from benchctl.bench.roles import Role
from benchctl.bench.validation import Strict, require_positions, validate
from benchctl.errors import InputError


class RelayUnit(Protocol):
    def switch_relays(self, to_open: Collection[int], to_close: Collection[int]) -> None:
        """Break, then make, then read back."""


class _Wiring(Strict):
    positions: dict[str, list[int]]
    """For each position, the channels that are closed. The switch's others are open."""


class RelaySwitch:
    def __init__(self, unit: RelayUnit, role: Role[Any], spec: RoleSpec) -> None:
        self._unit = unit
        self._wiring = validate(_Wiring, spec.options, spec.where, ("instrument",)).positions
        require_positions(role.positions, self._wiring, spec.where)
        if len({frozenset(each) for each in self._wiring.values()}) < len(self._wiring):
            raise InputError(f"{spec.where}: two positions close the same channels")
        self.channels = {channel for each in self._wiring.values() for channel in each}
        self.state: str | None = None

    def select(self, position: str) -> None:
        self.state = None
        to_close = set(self._wiring[position])
        self._unit.switch_relays(sorted(self.channels - to_close), sorted(to_close))
        self.state = position
