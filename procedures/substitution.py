"""Substitution: the detector is brought back to the same level, at the same monitored power."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

from benchctl.analysis.common import DataError
from benchctl.bench.operator import Action, Gauge
from benchctl.errors import InputError
from benchctl.quantities import format_quantity, parse_quantity
from benchctl.runs import settings
from procedures.cavity_bench import CavityBench, Station, Values

_NAMES = {"in": "the cavity", "first": "the first iris", "second": "the second iris"}
_CLEAR_OF_NOISE = 30
_MONITOR_BAND_DB = 0.05
_LEAST_LOSS_DB = 0.3
_MOST_LEFT_DB = 1.5
_USUAL_DB = 3.0, 30.0
_JUMP_DB = 3.0


class SubstitutionProcedure(CavityBench):
    vswr = settings.quantity("VSWR", "", 1.04, 1, 3, "the most of source and load, for the budget")

    def stage(
        self, name: str, stations: Sequence[Station], shares: tuple[float, float]
    ) -> Iterator[tuple[Station, str, tuple[str, float]]]:
        """Each station, with its step's key and progress. `shares` are the run's, done."""
        for n, station in enumerate(stations):
            label = f"{name.capitalize()}, {n + 1} of {len(stations)}"
            done = shares[0] + (shares[1] - shares[0]) * n / len(stations)
            yield station, f"{name}/{station.point}", (label, done)

    def tune(self, stations: Sequence[Station], shares: tuple[float, float]) -> list[Station]:
        """The tuner's settings are noted, so that no flange need be opened to retune."""
        if not self.has("tuner"):
            return list(stations)
        return [
            replace(each, tuner=self.measure(key, partial(self._tune, each), progress)["tuner"])
            for each, key, progress in self.stage("tuning", stations, shares)
        ]

    def _tune(self, station: Station) -> Values:
        self.insert("out")
        self.set_line(station, 0.0)
        self.set_level("out")
        return self.keep("tuning", "out", station, tuner=self.tuner.tune())

    def set_level(self, device: str) -> tuple[float | None, float]:
        setting_db, volts = self.bring("level_attenuator", self.level, device)
        if volts < _CLEAR_OF_NOISE * self.noise_v:
            raise DataError(
                f"only {format_quantity(volts, 'V', 2)} reaches the detector, which is lost in its "
                "noise; check the line and the detector's cable, or use larger irises"
            )
        return setting_db, volts

    def note_level(self, device: str, station: Station) -> Values:
        """The precision attenuator is at 0. Set the level, and note the power monitor."""
        setting_db, volts = self.set_level(device)
        monitor_dbm = self.power_monitor.read_dbm()
        found = {"detector_v": volts, "monitor_dbm": monitor_dbm, "level_db": setting_db}
        return self.keep("level", device, station, attenuator_db=0.0, **found)

    def level_irises(
        self, stations: Sequence[Station], shares: tuple[float, float]
    ) -> dict[int, list[Values]]:
        """Each iris alone, at every station."""

        def take(device: str, station: Station) -> Values:
            self.insert(device)
            self.set_line(station, 0.0)
            return self.note_level(device, station)

        levels: dict[int, list[Values]] = {each.point: [] for each in stations}
        half = sum(shares) / 2
        for device, own in (("first", (shares[0], half)), ("second", (half, shares[1]))):
            for each, key, progress in self.stage(f"{device} iris", stations, own):
                levels[each.point].append(self.measure(key, partial(take, device, each), progress))
        return levels

    def substitute(
        self,
        stations: Sequence[Station],
        levels: Mapping[int, Sequence[Values]],
        shares: tuple[float, float],
    ) -> None:
        """With nothing in the line, the precision attenuator stands in for each device."""

        def take(station: Station) -> Values:
            self.insert("out")
            return {
                each["device"]: self._stand_in(station, each, before.get(each["device"]))
                for each in levels[station.point]
            }

        before: Values = {}
        for station, key, progress in self.stage("substitution", stations, shares):
            before = self.measure(key, partial(take, station), progress)

    def _stand_in(self, station: Station, level: Values, before_db: float | None) -> float:
        device, target_v = level["device"], level["detector_v"]
        self.set_line(station, math.ceil(before_db or _USUAL_DB[1]))
        monitor_dbm = self.restore_power(level)
        setting_db, volts = self.bring("substitution_attenuator", target_v, device)
        if setting_db is None:
            setting_db = self._read_dial(before_db)
        left_db = 10 * math.log10(volts / target_v)
        where = f"{_NAMES[device]} at {station.frequency_hz / 1e9:.4f} GHz"
        if setting_db + left_db < _LEAST_LOSS_DB:
            raise DataError(
                f"{where} has a transmission of 1 or more, or very nearly; check that it was in "
                "the line for its reading, and is out of it now"
            )
        if abs(left_db) > _MOST_LEFT_DB:
            raise DataError(
                f"the precision attenuator has no setting that matches {where}; its nearest is "
                f"{setting_db:g} dB. Use larger irises, or a finer attenuator"
            )
        found = {"detector_v": volts, "monitor_dbm": monitor_dbm, "attenuator_db": setting_db}
        self.keep("substitution", device, station, **found)
        return setting_db

    def restore_power(self, level: Values) -> float:
        """Gives the monitor's reading, so that what is left of a difference can be taken out."""
        if level["level_db"] is not None:
            self.level_attenuator.set_db(level["level_db"])
            return self.power_monitor.read_dbm()
        gauge = Gauge(
            "monitored power", "power_monitor", level["monitor_dbm"], _MONITOR_BAND_DB, "dBm"
        )
        cause = "Check that RF is on, and that the source's level is as it was."
        return self.turn("level_attenuator", gauge, self.power_monitor.read_dbm, cause)

    def _read_dial(self, before_db: float | None) -> float:
        maximum_db = self.substitution_attenuator.maximum_db

        def parse(typed: str) -> float:
            if not 0 <= (dial_db := parse_quantity(typed, "dB")) <= maximum_db:
                raise InputError(f"the dial goes from 0 to {maximum_db:g} dB")
            return dial_db

        def doubt(dial_db: float) -> str | None:
            if before_db is None:
                usual = _USUAL_DB[0] <= dial_db <= _USUAL_DB[1]
                return None if usual else f"{dial_db:g} dB is unusual here."
            jumps = abs(dial_db - before_db) > _JUMP_DB
            return f"{dial_db:g} dB is far from the last reading, {before_db:g} dB." * jumps or None

        return self.dialogue.ask(
            "Type what the precision attenuator reads, in dB.",
            Action("substitution_attenuator", "read"),
            parse=parse,
            doubt=doubt,
        )
