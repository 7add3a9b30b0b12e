"""The three procedures on `sim-manual`, by someone who sees only the prompts and the meters."""

import pytest

from benchctl.bench.operator import Answer
from tests.cavity_runs import covered, run
from tests.served import Scripted

pytestmark = pytest.mark.usefixtures("no_plots")


class Learner(Scripted):
    def __init__(self):
        super().__init__(self._reply)

    def panel(self, text):
        self.shown = text.removeprefix("It shows ")

    def needle(self, value):
        self.value = value

    def _reply(self, prompt):
        if prompt.gauge and abs(self.value - prompt.gauge.target) > prompt.gauge.tolerance / 2:
            return Answer("turn", "+1" if self.value > prompt.gauge.target else "-1")
        return self.shown if prompt.kind == "ask" else ""


def practise(name, **sim):
    return run(name, {}, sim, bench="sim-manual", operator=Learner())


def test_a_calibration_and_then_a_loss():
    label = practise("iris-calibration")["calibration"]
    result = practise("cavity-loss")
    assert (result["calibration"], result["warnings"]) == (label, [])
    assert [covered(each) for each in result["points"]] == [True, True]


def test_go_no_go():
    assert practise("go-no-go", batch="0.09,0.11")["failed"] == ["SIM-002"]
