"""Finding, in the result that a plot was given, the part that it draws."""

from typing import Any, TypeVar

from bayesmix.bayes.free_fit import NEEDS_FAMILY, FreeFit
from bayesmix.bayes.model_fit import ModelFit
from bayesmix.core.errors import InputError, check_choice
from bayesmix.core.result import choose_mixture
from bayesmix.data.requirements import ANY, require
from bayesmix.data.sample import Sample, one_column
from bayesmix.data.samples import Samples
from bayesmix.el.attributable.result import CompoundFit
from bayesmix.homogeneity.result import HomogeneityResult
from bayesmix.share.result import ProportionEstimate

_T = TypeVar("_T")


def part_of(result: Any, kinds: type[_T] | tuple[type[_T], ...], sources: str) -> _T:
    """The result, or the test or fit that it holds, whichever is of these kinds."""
    for name in ("", "test", "fit"):
        if isinstance(part := getattr(result, name, None) if name else result, kinds):
            return part
    if isinstance(fit := getattr(result, "fit", result), FreeFit) and kinds is ModelFit:
        raise InputError(f"This plot needs a model, and there is none by default. {NEEDS_FAMILY}.")
    if fit is None and result is not None:
        raise InputError(
            "This plot needs a model, which could not be fitted to these data. "
            "plots.samples shows them without one."
        )
    raise InputError(f"This plot takes a result of {sources}, not a {type(result).__name__}.")


def data_of(result: Any, plot: str) -> Samples:
    """The samples behind a result, or the samples themselves."""
    data = result.state.data if isinstance(result, HomogeneityResult) else result
    data = getattr(data, "data", data)
    require(
        data,
        plot,
        groups=ANY,
        columns=ANY,
        censoring=True,
        weights=True,
        subsample=True,
        batches=True,
        absent=True,
    )
    return data


def share_of(result: Any) -> ProportionEstimate | None:
    """The distribution-free posterior that a result is, or holds."""
    share = getattr(result.state if isinstance(result, FreeFit) else result, "share", result)
    return share if isinstance(share, ProportionEstimate) else None


def column_number(data: Samples, column: str) -> int:
    check_choice("column", column, data.columns)
    return data.columns.index(column)


def axis_name(data: Samples, column: int) -> str:
    return data.columns[column] if len(data.columns) > 1 else data.variable


def column_samples(data: Samples, number: int) -> dict[str, Sample]:
    """Each sample's values in one column, without the rows that lack it."""
    if len(data.columns) < 2:
        return data.samples
    samples = {name: one_column(sample, number) for name, sample in data.samples.items()}
    if not any(sample.size for sample in samples.values()):
        raise InputError(f"No row has a value of {data.columns[number]}. Choose another column.")
    return samples


def mixtures_of(result: Any, mixture: str | None) -> list[str]:
    """The named mixture, or all of them. It is an error if there are none."""
    if mixture is None and result.proportions:
        return list(result.proportions)
    return [choose_mixture(result.proportions, mixture)]


def nonzero_levels(fit: CompoundFit) -> list[Sample]:
    """The training sample and the mixture, without their zeros."""
    if fit.method == "binomial":
        raise InputError("The binomial method ignores the levels. Plot a semiparametric fit.")
    both = (fit.training, fit.mixture)
    return [Sample(sample.values, counts=sample.counts * (sample.values != 0)) for sample in both]


def case_names(result: Any) -> tuple[str, str, str]:
    """What to call the mixture, the training sample and the level of an attributable fraction."""
    mixture, training = getattr(result, "names", ("mixture", "training"))
    cases = "cases" if mixture == "mixture" else f"cases ({mixture})"
    others = "training" if training == "training" else f"training ({training})"
    return cases, others, getattr(result, "variable", "level")
