"""A fit of each kind that can be saved, all to simulated data, and what a user can read of one."""

import numpy as np

import bayesmix as bm
from tests.released.contents import as_lists, data_and_warnings, flattened

QUICK = {"draws": 20, "chains": 2, "rng": 2**100}


def simulated(**options):
    rng = np.random.default_rng(0)
    x, y = rng.normal(10, 1, 12), rng.normal(14, 2, 15)
    return bm.ThreeSamples(x, y, options.pop("z", rng.normal(12, 2.5, 30)), **options)


def three_groups(n_columns=1):
    """With two mixtures. Of several columns, the last has holes."""
    rng = np.random.default_rng(2)

    def rows(*means):
        table = rng.normal(np.repeat(means, 15)[:, None], 1, (15 * len(means), n_columns))
        table[::5, 1:][:, -1:] = np.nan
        return table

    groups = {"low": rows(10), "middle": rows(13), "high": rows(16)}
    return bm.Samples(groups, {"2001": rows(10, 10, 13), "2002": rows(13, 16)})


def awkward_fit():
    rng = np.random.default_rng(1)

    def sample(mean, n):
        values = np.append(rng.normal(mean, 1.5, n).round(), np.nan)
        return bm.Sample(
            values,
            counts=rng.integers(1, 4, n + 1),
            censoring=[-1, 1] + [0] * (n - 1),
            clusters=rng.choice(["haul/1", "網 2", "3"], n + 1),
            nan_policy="omit",
        )

    data = bm.ThreeSamples(
        sample(10, 10),
        sample(15, 10),
        {"..": sample(11, 12), "chain": sample(14, 12)},
        names=("a/b", "雌"),
        resolution=1,
        variable="simulated length [cm]",
        warnings=[bm.warnings.ReadingWarning("These data are simulated.")],
    )
    family = bm.families.from_log_density(lambda u: u / 2 - np.cosh(u), name="log/GIG")
    return bm.fit(data, family=family, transform="power", proportion_prior=(2, 3), **QUICK)


def _of_probabilities():
    samples = (1 / (1 + np.exp(6 - s.values / 2)) for s in simulated().samples.values())
    return bm.fit(bm.ThreeSamples(*samples), transform="logit", sampler="metropolis", **QUICK)


FITS = {
    "plain": lambda: bm.fit(simulated(), family="normal", level=0.8, **QUICK),
    "awkward": awkward_fit,
    "plug-in": lambda: bm.fit(simulated(), family="gumbel", proportion="plug-in", **QUICK),
    "known": lambda: bm.fit(simulated(), family="logistic", proportion=0, transform="log", **QUICK),
    "no-mixture": lambda: bm.fit(simulated(z=[]), family=bm.families.student_t(np.pi), **QUICK),
    "metropolis": _of_probabilities,
    "gibbs": lambda: bm.fit(simulated(), sampler="gibbs", **QUICK),
    "abc": lambda: bm.fit(simulated(), sampler="abc", **QUICK),
    "unprintable": lambda: bm.fit(
        simulated(names=("a\0b\n", "\x1b"), z={"": [9, 15]}), family="normal", **QUICK
    ),
}
# These need the second format.
GENERAL_FITS = {
    "groups": lambda: bm.fit(three_groups(), family="normal", proportion_prior=(1, 2, 3), **QUICK),
    "groups-known": lambda: bm.fit(three_groups(), proportion=(0.5, 0.5, 0), **QUICK),
    "columns": lambda: bm.fit(three_groups(3), family="student_t", transform="power", **QUICK),
    "priors": lambda: bm.fit(
        three_groups(2),
        equal_scales=True,
        location_prior={"low": ([10, 11], 2)},
        scale_prior=(1, 0.5),
        **QUICK,
    ),
}
# These have a format of their own.
FREE_FITS = {
    "free": lambda: bm.fit(simulated(), proportion_prior=(2, 3), level=0.8, **QUICK),
    "free-columns": lambda: bm.fit(three_groups(2), **QUICK),
    "free-no-mixture": lambda: bm.fit(simulated(z=[]), **QUICK),
}
# These need PyMC's compiler to make, though not to open.
SLOW_FITS = {
    name: lambda name=name: bm.fit(
        simulated(), sampler=bm.samplers.PyMC(nuts_sampler=name, tune=100), **QUICK
    )
    for name in ("nutpie", "pymc")
}


def contents(fit):
    """Plain numbers and text, by name."""
    found = {
        "names": fit.names,
        "family": fit.family and fit.family.name,
        "density": fit.family and fit.family.logpdf([-1, 0, 2]),
        "predictive_pvalue": fit.predictive_pvalue,
        **{f"sampler {key}": str(value) for key, value in fit.sampler.items()},
        **{f"setting {key}": str(value) for key, value in vars(fit.settings).items()},
        **fit.diagnostics._asdict(),
    }
    found |= data_and_warnings(fit, "fit")
    estimates = {**fit.proportions, **fit.medians, "shares": fit.shares}
    for name, estimate in flattened(estimates):
        ends = [end for end in (estimate.low, estimate.high) if end is not None]
        found[f"estimate of {name}"] = [estimate.estimate, estimate.level, *ends]
    for name, sample in fit.data.mixtures.items():
        found[f"membership in {name}"] = fit.membership(sample.values[:3], mixture=name)
    for group in {"posterior", "sample_stats"}.intersection(fit.idata):
        found |= {f"{group} {name}": draws for name, draws in fit.idata[group].data_vars.items()}
    return as_lists(found)
