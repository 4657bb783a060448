"""Two labelled samples and the unlabelled mixtures of them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from numpy.typing import ArrayLike

from bayesmix.core.errors import InputError, check_choice, check_positive
from bayesmix.core.result import distinct_warnings, only_mixture
from bayesmix.core.text import counted, listing, printable
from bayesmix.data.sample import NanPolicy, Sample
from bayesmix.warnings import BayesmixWarning, OmittedRowsWarning

UNLABELLED = "unlabelled"
SampleLike = Sample | ArrayLike


@dataclass(frozen=True, init=False, eq=False, repr=False)
class ThreeSamples:
    """Labelled samples ``x`` and ``y`` from two groups, and unlabelled mixtures of both.

    Parameters
    ----------
    x, y
        The first and the second group, each an array or a `Sample`. Every share that the package
        reports is the share of the first.
    z
        One unlabelled sample, or a mapping of names to several. If it is empty there is no
        share, and tests compare ``x`` with ``y`` alone.
    names
        What to call the two groups.
    nan_policy
        Whether missing values are an error (``"raise"``) or are left out with a warning
        (``"omit"``).
    resolution
        The step that values were rounded to. The model then treats each as an interval.
    variable
        What was measured, with its unit, for plots and reports.
    warnings
        Warnings about the data, which every result will carry.

    Examples
    --------
    >>> ThreeSamples([61, 70], [88, 95, 102], [64, 66, 91, 99], names=("M", "F"))
    ThreeSamples(2 M, 3 F, 4 unlabelled)
    """

    x: Sample
    y: Sample
    mixtures: Mapping[str, Sample]
    names: tuple[str, str]
    resolution: float | None
    variable: str
    warnings: tuple[BayesmixWarning, ...]

    def __init__(
        self,
        x: SampleLike,
        y: SampleLike,
        z: SampleLike | Mapping[str, SampleLike],
        *,
        names: Sequence[str] = ("x", "y"),
        nan_policy: NanPolicy = "raise",
        resolution: float | None = None,
        variable: str = "value",
        warnings: Iterable[BayesmixWarning] = (),
    ) -> None:
        check_choice("nan_policy", nan_policy, ("raise", "omit"))
        if resolution is not None:
            check_positive("resolution", resolution)
        mixtures = z if isinstance(z, Mapping) else {UNLABELLED: z}
        labels = [str(name) for name in (*names, *mixtures)]
        if isinstance(names, str) or len(names) != 2 or len(set(labels)) != len(labels):
            raise InputError(
                f"Give the two groups and each mixture a name of its own, not {listing(labels)}."
            )
        given = dict(zip(labels, (x, y, *mixtures.values()), strict=True))
        samples = {name: as_sample(name, sample) for name, sample in given.items()}
        omissions = _omissions(samples, given, nan_policy)
        if not isinstance(z, Mapping) and samples[UNLABELLED].size == 0:
            del samples[UNLABELLED]
        _check_alike(samples)
        fields = {
            "x": samples.pop(labels[0]),
            "y": samples.pop(labels[1]),
            "mixtures": samples,
            "names": (labels[0], labels[1]),
            "resolution": None if resolution is None else float(resolution),
            "variable": str(variable),
            "warnings": distinct_warnings(warnings, omissions),
        }
        for name, value in fields.items():
            object.__setattr__(self, name, value)

    @property
    def z(self) -> Sample:
        """The only mixture."""
        return self.mixtures[only_mixture(self.mixtures, "use `mixtures`")]

    @property
    def samples(self) -> dict[str, Sample]:
        """Every sample by name: the two groups, then the mixtures."""
        return {self.names[0]: self.x, self.names[1]: self.y, **self.mixtures}

    def __repr__(self) -> str:
        return f"ThreeSamples({printable(describe_sizes(self))})"


def describe_sizes(data: ThreeSamples) -> str:
    return ", ".join(f"{sample.size:,} {name}" for name, sample in data.samples.items())


def as_sample(name: str, sample: SampleLike) -> Sample:
    """A `Sample` whose errors say which sample it is. Missing values go into ``n_omitted``."""
    if isinstance(sample, Sample):
        return sample
    try:
        return Sample(sample, nan_policy="omit")
    except InputError as error:
        raise InputError(f"Sample {name}: {error}") from error


def with_samples(data: ThreeSamples, samples: Sequence[SampleLike]) -> ThreeSamples:
    """Other samples, in the order of ``data.samples``, under the same names and settings."""
    return ThreeSamples(
        samples[0],
        samples[1],
        dict(zip(data.mixtures, samples[2:], strict=True)),
        names=data.names,
        resolution=data.resolution,
        variable=data.variable,
        warnings=data.warnings,
    )


def _omissions(
    samples: Mapping[str, Sample], given: Mapping[str, SampleLike], nan_policy: NanPolicy
) -> list[BayesmixWarning]:
    omitted = {name: sample.n_omitted for name, sample in samples.items() if sample.n_omitted}
    if not omitted:
        return []
    total = counted(sum(omitted.values()), "missing value")
    numbers = ", ".join(f"{count:,} {name}" for name, count in omitted.items())
    # A Sample has already been through a policy of its own.
    if nan_policy == "raise" and not all(isinstance(given[name], Sample) for name in omitted):
        raise InputError(f'Found {total} ({numbers}). Remove them, or pass nan_policy="omit".')
    return [OmittedRowsWarning(f"Left out {total} ({numbers}).")]


def _check_alike(samples: Mapping[str, Sample]) -> None:
    for position, (name, sample) in enumerate(samples.items()):
        if sample.size == 0:
            role = "Group" if position < 2 else "Mixture"
            raise InputError(f"{role} {name} is empty. Check its label, or add observations.")
    if len({sample.values.shape[1:] for sample in samples.values()}) > 1:
        raise InputError("The samples have different numbers of columns. Give each the same ones.")
    if len({sample.clusters is None for sample in samples.values()}) > 1:
        raise InputError("Only some samples have clusters. Give clusters for all or for none.")
