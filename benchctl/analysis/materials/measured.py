"""Complex arrays that carry their uncertainty through arithmetic, to first order."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from benchctl.analysis.common import Complexes, Floats


@dataclass(frozen=True, eq=False)
class Measured:
    """`errors` holds the shift made by one standard deviation of each independent source.

    Sources keep their names, so a waveform that enters a formula twice is counted rightly.
    """

    value: Complexes
    errors: Mapping[str, Complexes] = field(default_factory=dict)

    __array_ufunc__ = None  # makes `array * measured` come here

    @classmethod
    def noisy(cls, value: Complexes, u: Any, source: str) -> "Measured":
        """A value with noise `u` in each quadrature."""
        shift = np.zeros_like(value) + u
        return cls(value, {f"{source}, in phase": shift, f"{source}, quadrature": 1j * shift})

    @classmethod
    def real(cls, value: float, u: float, source: str) -> "Measured":
        return cls(np.array(value, dtype=complex), {source: np.array(u, dtype=complex)})

    @classmethod
    def following(cls, value: Any, *slopes: tuple[Any, Any]) -> "Measured":
        """`value`, as a function with these (derivative, argument) pairs."""
        errors: dict[str, Complexes] = {}
        for slope, argument in slopes:
            for source, shift in getattr(argument, "errors", {}).items():
                errors[source] = errors.get(source, np.zeros_like(value)) + slope * shift
        return cls(value, errors)

    @property
    def u_real(self) -> Floats:
        return self._root_sum([shift.real for shift in self.errors.values()])

    @property
    def u_imag(self) -> Floats:
        return self._root_sum([shift.imag for shift in self.errors.values()])

    @property
    def u(self) -> Floats:
        """The larger of the two parts' uncertainties."""
        return np.maximum(self.u_real, self.u_imag)

    def _root_sum(self, shifts: list[Floats]) -> Floats:
        return np.sqrt(sum((shift**2 for shift in shifts), np.zeros(self.value.shape)))

    def exp(self) -> "Measured":
        value = np.exp(self.value)
        return self.following(value, (value, self))

    def __getitem__(self, index: Any) -> "Measured":
        return Measured(self.value[index], {k: shift[index] for k, shift in self.errors.items()})

    def __neg__(self) -> "Measured":
        return self * -1

    def __add__(self, other: Any) -> "Measured":
        return self.following(self.value + _value(other), (1, self), (1, other))

    def __sub__(self, other: Any) -> "Measured":
        return self.following(self.value - _value(other), (1, self), (-1, other))

    def __rsub__(self, other: Any) -> "Measured":
        return self.following(other - self.value, (-1, self))

    def __mul__(self, other: Any) -> "Measured":
        factor = _value(other)
        return self.following(self.value * factor, (factor, self), (self.value, other))

    def __truediv__(self, other: Any) -> "Measured":
        inverse = 1 / _value(other)
        value = self.value * inverse
        return self.following(value, (inverse, self), (-value * inverse, other))

    __radd__ = __add__
    __rmul__ = __mul__


def _value(operand: Any) -> Any:
    return operand.value if isinstance(operand, Measured) else operand


def weighted_mean(estimates: list[Measured], weights: Floats) -> Measured:
    """`weights` has a row for each estimate. Where one is zero, the estimate may be NaN."""
    shares = weights / weights.sum(axis=0)
    parts = [
        Measured(
            np.where(share == 0, 0, share * each.value),
            {key: np.where(share == 0, 0, share * shift) for key, shift in each.errors.items()},
        )
        for each, share in zip(estimates, shares, strict=True)
    ]
    return sum(parts[1:], parts[0])
