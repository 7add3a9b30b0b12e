"""A lab's own driver, procedure and reduction."""

from statistics import fmean
from typing import ClassVar

from benchctl import extend


class AcmeDmm(extend.ScpiDriver):
    PLAYS = (extend.Voltmeter,)

    def set_up(self):
        self.command("*RST")

    def read_volts(self):
        return self.ask_number("READ?")


class Offset(extend.GuidedProcedure):
    """The null meter's offset."""

    NAME = "offset"
    COLUMNS: ClassVar = {"elapsed_s": "Time (s)", "volts": "Offset (V)"}

    readings = extend.count("Readings", 5, 1, 100, "how many to average")
    null_meter = extend.Role(extend.Voltmeter, "the null meter")

    def perform(self):
        for number in range(self.readings):
            self.step(f"reading {number + 1}", self.take_reading)

    def take_reading(self):
        self.store({"volts": self.null_meter.read_volts()})


def mean_offset(run):
    volts = [reading.values["volts"] for reading in run.readings()]
    if not volts:
        raise extend.DataError("there is no reading yet")
    return extend.Outcome("Offset", f"{fmean(volts):.3g} V", {"offset_v": fmean(volts)})


METHOD = extend.Method("The mean of the readings.", from_run=mean_offset)
