"""Values that the cavity's commands and procedures read alike."""

import re

from benchctl.analysis.cavity.estimate import Accuracy
from benchctl.analysis.cavity.irises import SIZES, Iris
from benchctl.analysis.waveguide import INCH_M, Guide, parse_guide
from benchctl.errors import InputError
from benchctl.methods.spec import Option
from benchctl.quantities import parse_number, parse_positive

GUIDE = Option("guide", "WR430 to WR10, or inside dimensions such as 22.86mmx10.16mm", parse_guide)


def loss(text: str) -> float:
    loss_db = parse_positive(text, "dB")
    if not 1e-5 <= loss_db <= 20:
        raise InputError(f"{text.strip()!r} is far outside the method's 0.02 to 2 dB")
    return loss_db


def vswr(text: str) -> float:
    value = parse_number(text)
    if not 1 <= value <= 3:
        raise InputError("the VSWR must be from 1 to 3")
    return value


def conductivity(text: str) -> float:
    value = parse_number(text.strip().removesuffix("S/m"))
    if not 1e3 <= value <= 1e13:
        raise InputError("give the conductivity in S/m, as in 1.5e7")
    return value


def parse_iris(text: str, guide: Guide) -> str:
    """An iris's size, from its name or from its slot's height in this guide."""
    if text.strip().lower() in SIZES:
        return text.strip().lower()
    slots_m = {size: Iris(guide, size).slot_height_m for size in SIZES}
    try:
        given_m = parse_positive(text, "m")
        return next(size for size, slot_m in slots_m.items() if abs(given_m / slot_m - 1) < 0.15)
    except (InputError, StopIteration):
        choices = ", ".join(f"{size} ({m / INCH_M:.4f}in)" for size, m in slots_m.items())
        raise InputError(f"{text.strip()!r} is no iris of {guide.name}; choose {choices}") from None


def accuracy(text: str) -> Accuracy:
    """`2%,0.1dB`, or either half."""
    match = re.fullmatch(r"(?:([0-9.]+)%,?)?(?:([0-9.]+)db)?", text.replace(" ", "").lower())
    if not (match and match[0]):
        raise InputError(f"{text!r} is not an accuracy; write it as in 2%,0.1dB")
    return Accuracy(parse_number(match[1] or "0"), parse_number(match[2] or "0"))
