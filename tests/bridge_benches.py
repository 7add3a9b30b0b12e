"""The simulated bridge with some of its roles by hand, and a front end that listens."""

from benchctl.bench.bench_file import load_bench
from benchctl.bench.operator import Answer, Operator
from tests.served import changed_bench

EVERYTHING = (
    "source",
    "null_meter",
    "s1",
    "s1a",
    "r1",
    "zero1",
    "zero2",
    "divider",
    "thermometer",
    "attenuator",
)


def sim_bench(*by_hand, **standard):
    """`standard` replaces keys of the attenuator's instrument."""
    instruments = {"standard": load_bench("sim").document["instruments"]["standard"] | standard}
    return changed_bench(roles=dict.fromkeys(by_hand, "manual"), instruments=instruments)


class Listener(Operator):
    """`cues` maps a part of a progress label to the command that is then given."""

    def __init__(self, cues=()):
        self.heard, self._cues, self._due = [], dict(cues), []

    def show(self, prompt):
        self._prompt = prompt
        if prompt:
            self.heard.append(("prompt", prompt.text))

    def progress(self, progress):
        self.heard.append(("progress", progress))
        for label in [label for label in self._cues if label in progress.label]:
            self._due.append(self._cues.pop(label))

    def poll(self, wait_s):
        if wait_s:
            return Answer("answer", "", self._prompt.id)
        return Answer(self._due.pop()) if self._due else None
