"""The test set's specified accuracy (the report's Table 6) and the uncertainty budget."""

import math
from dataclasses import dataclass

from benchctl.analysis.budget import Budget, Term, combine, rectangular
from benchctl.analysis.common import DB_PER_NEPER
from benchctl.analysis.insertion_loss.means import Estimate

HIGHEST_SPECIFIED_DB = 20.0
_TABLE_6 = ((10.0, 0.0001, 0.001), (15.0, 0.0, 0.005), (HIGHEST_SPECIFIED_DB, 0.0, 0.01))
# The report saw 0.02 dB at 20 dB for 5 mV. Bias adds in power, so its effect goes as 1/P.
_BIAS_DB_PER_V = 0.02 / 0.005 / 99


@dataclass(frozen=True)
class Conditions:
    """What the systematic terms depend on. None means not recorded: the default is assumed."""

    source_vswr: float | None = None
    load_vswr: float | None = None
    part_vswr: float | None = None
    bias_error_v: float | None = None
    divider_accuracy: float | None = None
    """As a fraction of full scale."""
    ratio_out: float = 1.0


ASSUMED_VSWR = 1.005
ASSUMED_BIAS_ERROR_V = 0.002
ASSUMED_DIVIDER_ACCURACY = 5e-6


def _row(loss_db: float) -> tuple[float, float, float] | None:
    # A nominal 20 dB part that reads within the table's own 1 % of it is still in range.
    if abs(loss_db) > HIGHEST_SPECIFIED_DB * (1 + _TABLE_6[-1][2]):
        return None
    return next((row for row in _TABLE_6 if abs(loss_db) <= row[0]), _TABLE_6[-1])


def specified_accuracy_db(loss_db: float) -> float | None:
    """Table 6's ± limit, or None beyond its range."""
    row = _row(loss_db)
    return None if row is None else row[1] + row[2] * abs(loss_db)


def bias_effect_db(loss_db: float, bias_error_v: float) -> float:
    return bias_error_v * _BIAS_DB_PER_V * abs(math.pow(10, loss_db / 10) - 1)


def loss_budget(estimate: Estimate, conditions: Conditions) -> Budget | None:
    """None beyond Table 6, where the largest term is unknown."""
    loss_db = abs(estimate.loss_db)
    row = _row(loss_db)
    if row is None:
        return None
    linearity = Term(
        "linearity", rectangular(row[2] * loss_db), f"±{row[2]:.1%} of the loss (Table 6)"
    )
    return combine(
        (
            Term("random", estimate.u_db, "scatter of the readings or sets", estimate.dof),
            linearity,
            _divider(loss_db, conditions),
            _mismatch(loss_db, conditions),
            _bias(loss_db, conditions),
        )
    )


def _given(value: float | None, assumed: float) -> tuple[float, str]:
    return (assumed, " (assumed)") if value is None else (value, "")


def _divider(loss_db: float, conditions: Conditions) -> Term:
    accuracy, source = _given(conditions.divider_accuracy, ASSUMED_DIVIDER_ACCURACY)
    both_settings = math.hypot(1, 10 ** (loss_db / 20)) / conditions.ratio_out
    u_db = DB_PER_NEPER * rectangular(accuracy) * both_settings
    return Term("divider", u_db, f"±{accuracy * 1e6:g} ppm of full scale{source}, at two settings")


def _mismatch(loss_db: float, conditions: Conditions) -> Term:
    """Four products of reflections, each of unknown phase and so U-shaped."""
    given = [
        _given(vswr, ASSUMED_VSWR)
        for vswr in (conditions.source_vswr, conditions.load_vswr, conditions.part_vswr)
    ]
    source, load, part = ((vswr - 1) / (vswr + 1) for vswr, _ in given)
    round_trip = 10 ** (-loss_db / 10)
    products = math.hypot(source * part, load * part, source * load, source * load * round_trip)
    names = ("source", "load", "part")
    basis = ", ".join(f"{name} {v:.4f}{note}" for name, (v, note) in zip(names, given, strict=True))
    return Term("mismatch", DB_PER_NEPER * products / math.sqrt(2), f"VSWR: {basis}")


def _bias(loss_db: float, conditions: Conditions) -> Term:
    error_v, source = _given(conditions.bias_error_v, ASSUMED_BIAS_ERROR_V)
    u_db = rectangular(bias_effect_db(loss_db, error_v))
    return Term("bias", u_db, f"bias within ±{error_v * 1e3:.2g} mV{source}")
