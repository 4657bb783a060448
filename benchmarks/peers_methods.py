"""Each way to a share that peers.py compares, as a function of x, y, z and a generator."""

import functools
import math
import subprocess
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import bayesmix as bm

Array, Generator = np.ndarray, np.random.Generator
RESAMPLES = 100


class Answer(NamedTuple):
    """The share of x, its 95% interval if there is one, and CPU seconds in another process."""

    estimate: float
    low: float = math.nan
    high: float = math.nan
    outside_seconds: float = 0.0


Method = Callable[[Array, Array, Array, Generator], Answer]


def distribution_free(x: Array, y: Array, z: Array, rng: Generator) -> Answer:
    return Answer(**bm.estimate_proportion(bm.ThreeSamples(x, y, z)).proportion.to_dict())


def normal_model(x: Array, y: Array, z: Array, rng: Generator) -> Answer:
    return Answer(
        **bm.fit(bm.ThreeSamples(x, y, z), family="normal", rng=rng, workers=1).proportion.to_dict()
    )


def pymc(x: Array, y: Array, z: Array, rng: Generator) -> Answer:
    import nutpie

    x, y, z = _standardised(x, y, z)
    model = _compiled_model().with_data(x_values=x, y_values=y, z_values=z)
    trace = nutpie.sample(
        model, draws=500, chains=2, cores=1, seed=_seed(rng), progress_bar=False, save_warmup=False
    )
    draws = trace.posterior["proportion"].to_numpy()
    return Answer(draws.mean(), *np.quantile(draws, [0.025, 0.975]))


@functools.cache
def _compiled_model() -> Any:
    """The posterior of pymc_by_hand.py, with data that can be swapped.

    Starting points are fixed at compilation. So each parameter is an offset from the labelled
    moments, which keeps a chain from starting with the groups exchanged.
    """
    import nutpie
    import pymc as pm

    with pm.Model() as model:
        x, y, z = (pm.Data(f"{name}_values", np.array([-1.0, 1.0])) for name in "xyz")
        means, sds = pm.math.stack([x.mean(), y.mean()]), pm.math.stack([x.std(), y.std()])
        mu = means + sds * pm.Flat("mu_offset", shape=2) / 4
        sigma = sds * pm.math.exp(pm.Flat("log_sigma_offset", shape=2) / 4)
        proportion = pm.Beta("proportion", 1, 1)
        pm.Normal("x", mu[0], sigma[0], observed=x)
        pm.Normal("y", mu[1], sigma[1], observed=y)
        pm.NormalMixture("z", pm.math.stack([proportion, 1 - proportion]), mu, sigma, observed=z)
    return nutpie.compile_pymc_model(model)


def gaussian_mixture(x: Array, y: Array, z: Array, rng: Generator) -> Answer:
    """It takes no labels, so they give the starting point, as in scikit-learn's own example."""
    from sklearn.mixture import GaussianMixture

    x, y, z = _standardised(x, y, z)
    mixture = GaussianMixture(
        2,
        covariance_type="diag",
        init_params="random_from_data",  # the cheapest; all that it sets is replaced
        weights_init=[0.5, 0.5],
        means_init=[[x.mean()], [y.mean()]],
        precisions_init=[[1 / (x.var() + 1e-6)], [1 / (y.var() + 1e-6)]],
        random_state=0,
    )
    return Answer(mixture.fit(z[:, None]).weights_[0])


def quapy_em(x: Array, y: Array, z: Array, rng: Generator) -> Answer:
    from quapy.method.aggregative import EMQ

    features, labels, mixture = _classification(x, y, z)
    return Answer(EMQ(_classifier()).fit(features, labels).predict(mixture)[1])


def quapy_adjusted_count(x: Array, y: Array, z: Array, rng: Generator) -> Answer:
    features, labels, mixture = _classification(x, y, z, rng)
    return Answer(_adjusted_count().fit(features, labels).predict(mixture)[1])


def quapy_em_bootstrap(x: Array, y: Array, z: Array, rng: Generator) -> Answer:
    """QuaPy's own interval, as in its example. It resamples the mixture alone."""
    from joblib import parallel_config
    from quapy.method.aggregative import EMQ
    from quapy.method.confidence import AggregativeBootstrap

    features, labels, mixture = _classification(x, y, z)
    method = AggregativeBootstrap(
        EMQ(_classifier()), n_test_samples=RESAMPLES, random_state=_seed(rng)
    )
    with parallel_config(backend="sequential"):  # so that its CPU time is ours to count
        estimate, region = method.fit(features, labels).predict_conf(mixture)
    return Answer(estimate[1], region.I_low[1], region.I_high[1])


def quapy_adjusted_count_bootstrap(x: Array, y: Array, z: Array, rng: Generator) -> Answer:
    """Resample the cross-validated predictions and the mixture's, with the classifier fixed.

    AggregativeBootstrap documents this as n_train_samples > 1, which raises in QuaPy 0.2.3.
    """
    features, labels, mixture = _classification(x, y, z, rng)
    method = _adjusted_count()
    validated, labels = method.classifier_fit_predict(features, labels)
    predicted, shares = method.classify(mixture), []
    for _ in range(2 * RESAMPLES):
        rows = rng.integers(len(labels), size=len(labels))
        method.aggregation_fit(validated[rows], labels[rows])
        shares.append(method.aggregate(rng.choice(predicted, len(predicted)))[1])
    return Answer(np.mean(shares), *_ends(shares))


def bootstrapped(method: Method, x: Array, y: Array, z: Array, rng: Generator) -> Answer:
    """A percentile interval from refitting to resamples of all three samples."""
    shares = [
        method(*(rng.choice(values, len(values)) for values in (x, y, z)), rng).estimate
        for _ in range(RESAMPLES)
    ]
    return Answer(method(x, y, z, rng).estimate, *_ends(shares))


def mclust(method: str, x: Array, y: Array, z: Array, rng: Generator) -> Answer:
    lines = [f"{method} {_seed(rng)}", *(" ".join(map(str, v.tolist())) for v in (x, y, z))]
    print(*lines, sep="\n", file=_r().stdin, flush=True)
    return Answer(*map(float, _r().stdout.readline().replace("NA", "nan").split()))


@functools.cache
def _r() -> Any:
    """One R process for all requests. It ends when ours does, because its input closes."""
    command = ["Rscript", str(Path(__file__).with_name("peers_mclust.R"))]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def _classifier(**options: Any) -> Any:
    """QuaPy's default classifier, with less shrinkage: EM needs calibrated probabilities."""
    from sklearn.linear_model import LogisticRegression

    return LogisticRegression(C=100, **options)


def _adjusted_count() -> Any:
    from quapy.method.aggregative import ACC

    # For two classes this solver is much quicker than the default one, and differs from it only if
    # the classifier is useless. Balancing stops it from always choosing the commoner class.
    return ACC(_classifier(class_weight="balanced"), solver="exact-cc")


def _classification(
    x: Array, y: Array, z: Array, rng: Generator | None = None
) -> tuple[Array, Array, Array]:
    """Features, labels and the mixture. Rows come sorted, so folds need them shuffled."""
    x, y, z = _standardised(x, y, z)
    rows = slice(None) if rng is None else rng.permutation(len(x) + len(y))
    return np.append(x, y)[rows, None], np.repeat([1, 0], [len(x), len(y)])[rows], z[:, None]


def _standardised(x: Array, y: Array, z: Array) -> list[Array]:
    labelled = np.append(x, y)
    return [(values - labelled.mean()) / labelled.std() for values in (x, y, z)]


def _ends(shares: list[float]) -> Array:
    # These positions keep the level with few resamples, where the usual ones fall short.
    return np.quantile(shares, [0.025, 0.975], method="weibull")


def _seed(rng: Generator) -> int:
    return int(rng.integers(2**31))
