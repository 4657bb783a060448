"""Simulated data, and slow answers that share no code with the package."""

import itertools

import numpy as np
from scipy import special, stats

import bayesmix as bm
from bayesmix.core.result import rows_of, sections

SHAPES = {
    "normal": stats.norm(),
    "logistic": stats.logistic(),
    "student_t": stats.t(5),
    "gumbel": stats.gumbel_r(),
}


def simulate(seed, sizes=(20, 25, 80), *, shift=2.0, scale=1.0, share=0.35, family="normal"):
    """Arrays x, y and z. The first group is the one that is shifted and scaled."""
    rng = np.random.default_rng(seed)
    x, y, z = (SHAPES[family].rvs(size, random_state=rng) for size in sizes)
    return shift + scale * x, y, np.where(rng.random(len(z)) < share, shift + scale * z, z)


def simulated(*args, **options):
    return bm.ThreeSamples(*simulate(*args, **options))


def normal_groups(seed, n_groups, n_columns, *, n_labelled=20, n_mixed=100, step=2.0, shares=None):
    """Groups named by number, each ``step`` SDs above the last, with correlations of one half."""
    rng = np.random.default_rng(seed)

    def rows(labels):
        noise = rng.normal(size=(len(labels), n_columns)) + rng.normal(size=(len(labels), 1))
        return step * labels[:, None] + noise / np.sqrt(2)

    groups = {str(k): rows(np.full(n_labelled, k)) for k in range(n_groups)}
    return bm.Samples(groups, rows(rng.choice(n_groups, n_mixed, p=shares)))


def log_pooling(covariances):
    """That factor of the default prior, as the manual gives it, from (..., group, d, d)."""
    n, d = covariances.shape[-3:-1]
    shapes = covariances / np.linalg.det(covariances)[..., None, None] ** (1 / d)
    heterogeneity = np.log(np.linalg.det(shapes.mean(axis=-3)))
    return -(n - 1) * (d - 1) * (d + 2) / 3 * np.log(1 + 10 * n / (n - 1) * heterogeneity)


def said(result):
    """The answer to each question, and the text under each label."""
    parts = sections(result)
    return {part.question: part.answer for part in parts} | dict(rows_of(result))


def kinds(result):
    return {warning.kind for warning in result.warnings}


def ends(share):
    return [share.estimate, share.low, share.high]


def log_likelihood(data, family, location, scale, shares):
    """The three-sample log-likelihood, straight from SciPy."""
    shape, half = SHAPES[family], (data.resolution or 0) / 2

    def likelihood(sample, k):
        u = (sample.values - location[k]) / scale[k]
        rounded = shape.cdf(u + half / scale[k]) - shape.cdf(u - half / scale[k])
        exact = rounded if half else shape.pdf(u) / scale[k]
        return np.choose(sample.censoring + 1, [shape.cdf(u), exact, shape.sf(u)])

    pairs = zip(data.samples.values(), [1, 0, *shares], strict=True)
    mixed = ((s.counts, p * likelihood(s, 0) + (1 - p) * likelihood(s, 1)) for s, p in pairs)
    return sum(counts @ np.log(likelihoods + 1e-300) for counts, likelihoods in mixed)


def exact_posterior(x, y, z, family, share=None, prior=(1, 1), n_mixtures=1):
    """The first two posterior moments of (μ₁, μ₂, log σ₁, log σ₂, the first λ), as rows.

    Given the labels of z the groups are independent. So this sums over every labelling, with a
    two-dimensional quadrature for each group. Several mixtures are even parts of z.
    """
    labels = np.array(list(itertools.product([0.0, 1.0], repeat=len(z))))
    first, second = (_group(v, z, own, family) for v, own in ((x, labels), (y, 1 - labels)))
    n_first, n_second = labels.sum(axis=1), len(z) - labels.sum(axis=1)
    if share is None:
        parts = np.array_split(labels, n_mixtures, axis=1)
        a = prior[0] + np.array([part.sum(axis=1) for part in parts])
        b = prior[1] + np.array([(1 - part).sum(axis=1) for part in parts])
        weights = first[0] * second[0] * special.beta(a, b).prod(axis=0)
        shares = [(a / (a + b))[0], (a * (a + 1) / (a + b) / (a + b + 1))[0]]
    else:
        weights = first[0] * second[0] * share**n_first * (1 - share) ** n_second
        shares = [np.full(len(labels), share**power) for power in (1, 2)]
    moments = [
        [first[1 + i], second[1 + i], first[3 + i], second[3 + i], shares[i]] for i in (0, 1)
    ]
    return np.array(moments) @ weights / weights.sum()


def _group(values, z, labels, family):
    """For each labelling: the marginal likelihood, then E μ, E μ², E log σ and E (log σ)²."""
    log_scale, offset = np.meshgrid(np.linspace(-2.5, 4, 60), np.linspace(-4, 4, 121))
    scale = np.std(values) * np.exp(log_scale.ravel())
    location = np.mean(values) + scale * offset.ravel()

    def logs(points):
        return SHAPES[family].logpdf((points[:, None] - location) / scale) - np.log(scale)

    # The prior is flat in (μ, log σ), and a cell's width in μ grows with σ.
    mass = np.exp(labels @ logs(z) + logs(values).sum(axis=0)) * scale
    functions = np.stack([location, location**2, np.log(scale), np.log(scale) ** 2])
    return [mass.sum(axis=1), *(functions @ mass.T / mass.sum(axis=1))]


def write_table(path, samples, names=("A", "B")):
    pairs = zip([*names, ""], samples, strict=True)
    rows = (f"{name},{value:.17g}" for name, values in pairs for value in values)
    path.write_text("\n".join(["group,value", *rows]), encoding="utf-8")
    return path
