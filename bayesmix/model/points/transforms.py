"""Increasing transforms that bring measurements closer to a family's shape."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bayesmix.core.arrays import FloatArray, PerColumn, mean_and_sd
from bayesmix.core.errors import InputError, check_choice
from bayesmix.core.text import counted, tally
from bayesmix.data.sample import Sample, one_column

TRANSFORMS = ("log", "logit", "power")
_POWER_RANGE = (-3.0, 5.0)


@dataclass(frozen=True)
class Transform:
    """A named transform. ``"power"`` is Yeo–Johnson's, applied to (value − centre)/unit.

    With several columns, those run along the last axis of the values.
    """

    name: str | None = None
    power: PerColumn = 1.0
    centre: PerColumn = 0.0
    unit: PerColumn = 1.0

    def of_column(self, column: int) -> "Transform":
        if not np.ndim(self.power):
            return self
        return Transform(self.name, self.power[column], self.centre[column], self.unit[column])

    @property
    def domain(self) -> tuple[float, float]:
        return {"log": (0.0, np.inf), "logit": (0.0, 1.0)}.get(self.name or "", (-np.inf, np.inf))

    def forward(self, values: FloatArray) -> FloatArray:
        """Transformed values. Those at or beyond an end of the domain become infinite."""
        values = np.clip(values, *self.domain)
        with np.errstate(divide="ignore", over="ignore"):
            if self.name == "log":
                return np.log(values)
            if self.name == "logit":
                return np.log(values) - np.log1p(-values)
            if self.name == "power":
                from scipy.special import boxcox1p

                u = (values - self.centre) / self.unit
                return np.where(np.isinf(u), u, np.sign(u) * boxcox1p(np.abs(u), self._powers(u)))
        return values

    def inverse(self, values: FloatArray) -> FloatArray:
        """Values in the user's units. Those beyond a power transform's range become infinite."""
        with np.errstate(over="ignore"):
            if self.name == "log":
                return np.exp(values)
            if self.name == "logit":
                return np.exp(-np.logaddexp(0, -values))
            if self.name == "power":
                from scipy.special import inv_boxcox1p

                size = inv_boxcox1p(np.abs(values), self._powers(values))
                size = np.where(np.isnan(size), np.inf, size)
                return self.centre + self.unit * np.sign(values) * size
        return values

    def log_jacobian(self, values: FloatArray) -> FloatArray:
        """The log of the derivative of `forward`."""
        if self.name == "log":
            return -np.log(values)
        if self.name == "logit":
            return -np.log(values) - np.log1p(-values)
        if self.name == "power":
            u = (values - self.centre) / self.unit
            return (self._powers(u) - 1) * np.log1p(np.abs(u)) - np.log(self.unit)
        return np.zeros_like(values)

    def _powers(self, signed: FloatArray) -> FloatArray:
        return np.where(signed >= 0, self.power, 2 - self.power)

    def __str__(self) -> str:
        if self.name == "power" and not np.ndim(self.power):
            return f"power {self.power:.3g}"
        return self.name or "none"


def choose_transform(
    name: str | None, samples: Mapping[str, Sample], resolution: float | None = None
) -> Transform:
    """The named transform, checked against the samples and, for a power, fitted to them."""
    if name is None:
        return Transform()
    check_choice("transform", name, TRANSFORMS)
    if (n_columns := max(sample.n_columns for sample in samples.values())) > 1:
        each = [
            choose_transform(
                name, {key: one_column(sample, column) for key, sample in samples.items()}
            )
            for column in range(n_columns)
        ]
        return Transform(
            name, *np.array([(fitted.power, fitted.centre, fitted.unit) for fitted in each]).T
        )
    if name == "power":
        return _fitted_power(
            np.concatenate([sample.values for sample in samples.values()]),
            np.concatenate([sample.counts for sample in samples.values()]),
        )
    transform = Transform(name)
    _check_domain(transform, samples, resolution)
    return transform


def _fitted_power(values: FloatArray, counts: FloatArray) -> Transform:
    """The power under which the pooled values are likeliest as one normal sample."""
    from scipy.optimize import minimize_scalar

    centre, unit = mean_and_sd(values, counts)
    if unit == 0:
        raise InputError("The data have no variation, so no power can be fitted to them.")

    def loss(power: float) -> float:
        transform = Transform("power", power, centre, unit)
        _, sd = mean_and_sd(transform.forward(values), counts)
        return float(np.log(sd * unit) - np.average(transform.log_jacobian(values), weights=counts))

    best = minimize_scalar(loss, bounds=_POWER_RANGE, method="bounded", options={"xatol": 1e-7})
    # Rounding keeps the optimiser's last digits, which depend on the units, out of the results.
    return Transform("power", round(float(best.x), 3), centre, unit)


def _check_domain(
    transform: Transform, samples: Mapping[str, Sample], resolution: float | None
) -> None:
    low, high = transform.domain
    slack = (resolution or 0.0) / 2  # a rounded zero stands for a small positive value
    outside = {}
    n_zeros = 0
    for name, sample in samples.items():
        margin = np.where(sample.censoring == 0, slack, 0.0)
        bad = (sample.values + margin <= low) | (sample.values - margin >= high)
        n_zeros += int(sample.counts[bad & (sample.values == 0)].sum())
        if bad.any():
            outside[name] = int(sample.counts[bad].sum())
    if outside:
        needs = "above 0" if transform.name == "log" else "strictly between 0 and 1"
        numbers = tally(outside)
        total = sum(outside.values())
        offenders = f"{counted(total, 'zero' if n_zeros == total else 'other value')} ({numbers})"
        if 0 < n_zeros < total:
            offenders += f", including {counted(n_zeros, 'zero')}"
        raise InputError(
            f"The {transform.name} transform needs values {needs}, but found {offenders}. "
            "Use the power transform, give the rounding step as the resolution, or write values "
            "under a detection limit as <limit."
        )
