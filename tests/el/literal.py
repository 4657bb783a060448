"""Each likelihood as its paper writes it, maximised slowly and without derivatives.

Nothing here comes from the package. Observations are never merged, and ν is found as a root.
"""

import numpy as np
from scipy import optimize, special, stats

IMPOSSIBLE = -1e9


def maximise(function, starts):
    """The best (value, point) that Nelder–Mead reaches."""
    options = {"xatol": 1e-6, "fatol": 1e-9, "maxfev": 1500}
    runs = [
        optimize.minimize(lambda v: -function(*v), start, method="Nelder-Mead", options=options)
        for start in starts
    ]
    best = min(runs, key=lambda run: run.fun)
    return -best.fun, best.x


def unit(angle):
    """Any number as a share, with both ends within reach."""
    return np.sin(angle) ** 2


def angle_of(share):
    return np.arcsin(np.sqrt(share))


def standardised(*samples):
    pooled = np.concatenate(samples)
    return (pooled - pooled.mean(axis=0)) / pooled.std(axis=0)


@np.errstate(divide="ignore")
def masses(w):
    """The p that maximises Σ log p subject to Σp = 1 and Σpw = 1, or None if there is none."""
    if not (w.min() < 1 < w.max()):
        return None
    low, high = (1 - 1e-12) / (1 - w.max()), (1 - 1e-12) / (1 - w.min())
    nu = optimize.brentq(lambda nu: np.sum((w - 1) / (1 - nu + nu * w)), low, high, xtol=1e-14)
    return 1 / (len(w) * (1 - nu + nu * w))


def full(terms, tilted_share, alpha, slopes):
    """The published empirical log-likelihood, less its value without a tilt."""
    w = np.exp(np.clip(alpha + terms.reshape(len(terms), -1) @ np.ravel(slopes), -300, 300))
    try:
        p = masses(w)
    except (ValueError, RuntimeError):  # rounding hides the root when w is extreme
        p = None
    if p is None:
        return IMPOSSIBLE
    return np.log(len(w) * p).sum() + np.log(1 - tilted_share + tilted_share * w).sum()


def best_step(t, shares_at, starts, extra=lambda *free: 0.0):
    """The supremum over infinite slopes: F lies to one side of a value, and G to the other."""
    best = IMPOSSIBLE
    for u in (t, -t):
        known = shares_at(*starts[0])
        base, tilted = u[known == 0], u[known == 1]
        for cut in np.unique(u[(u >= base.max()) & (u <= tilted.min(initial=np.inf))]):

            def value(split, *free, u=u, cut=cut):
                g = np.where(u == cut, unit(split), u > cut)
                if g.sum() == 0 or g.sum() == len(g):
                    return IMPOSSIBLE
                share = shares_at(*free)
                probabilities = share * g / g.mean() + (1 - share) * (1 - g) / (1 - g).mean()
                return np.log(np.maximum(probabilities, 1e-300)).sum() + extra(*free)

            tries = [[split, *start] for split in (0.3, 1.2) for start in starts]
            best = max(best, maximise(value, tries)[0])
    return best


def qin(x, y, z, share=None):
    """The maximum of Qin's likelihood, with the share of x free or fixed."""
    t = standardised(x, y, z)
    sizes, width = [len(x), len(y), len(z)], t[0].size

    def shares_at(angle=None):
        return np.repeat([0, 1, 1 - (share if angle is None else unit(angle))], sizes)

    def value(alpha, *rest):
        return full(t, shares_at(*rest[width:]), alpha, rest[:width])

    free = [[0.7]] if share is None else [[]]
    towards = np.sign(t[len(x) : -len(z)].mean(axis=0) - t[: len(x)].mean(axis=0))
    starts = [[0.1, *np.ravel(size * towards), *free[0]] for size in (1, 5, -0.5)]
    finite = maximise(value, starts)[0]
    return max(finite, best_step(t, shares_at, free)) if t.ndim == 1 else finite


def full_of_several(terms, shares, alphas, slopes):
    """`full` for any number of groups. ``shares`` has a row for each observation."""
    w = np.exp(np.clip(alphas + terms @ slopes.T, -50, 50))

    def dual(nu):
        inverse = 1 + (w - 1) @ nu
        if inverse.min() <= 0:
            return np.inf, nu
        return -np.log(inverse).sum(), -(w - 1).T @ (1 / inverse)

    nu = shares.mean(axis=0)[1:]
    for _ in range(50):  # Newton's method, with halving, for the multipliers
        value, gradient = dual(nu)
        scaled = (w - 1) / (1 + (w - 1) @ nu)[:, None]
        step = np.linalg.solve(scaled.T @ scaled, -gradient)
        if -gradient @ step < 1e-13:
            return value + np.log(shares[:, 0] + (shares[:, 1:] * w).sum(axis=1)).sum()
        while dual(nu + step)[0] > value + 1e-9:
            step /= 2
        nu = nu + step
    return IMPOSSIBLE


def ridge_terms(t):
    """Linear terms on the ridge's scale: over their winsorised SD and the root of their number."""
    ordered, k = np.sort(t, axis=0), int(np.ceil(len(t) / 20)) - 1
    return (
        (t - t.mean(axis=0)) / t.clip(ordered[k], ordered[-1 - k]).std(axis=0) / t.shape[1] ** 0.5
    )


def penalised(groups, z, ridge, held=None):
    """The maximum and its shares for a linear tilt. ``held`` is a group's number and its share."""
    t, n_groups = ridge_terms(np.concatenate([*groups, z])), len(groups)
    sizes, size = [*map(len, groups), len(z)], (n_groups - 1) * (t.shape[1] + 1)

    def loss(point):
        theta = point[:size].reshape(n_groups - 1, -1)
        shares = np.vstack([np.eye(n_groups), point[size:]]).repeat(sizes, axis=0)
        slopes = np.vstack([np.zeros(t.shape[1]), theta[:, 1:]])
        penalty = 2 * ridge * ((slopes - slopes.mean(axis=0)) ** 2).sum()
        return (penalty - full_of_several(t, shares, theta[:, 0], theta[:, 1:])) / len(t)

    means = np.array([part.mean(axis=0) for part in np.split(t, np.cumsum(sizes))[:n_groups]])
    slopes = means[1:] - means[0]
    alphas = -np.log(np.exp(t[: sizes[0]] @ slopes.T).mean(axis=0))
    bounds = [(None, None)] * size + [(0, 1)] * n_groups
    if held:
        bounds[size + held[0]] = held[1], held[1]
    optimum = optimize.minimize(
        loss,
        np.r_[np.column_stack([alphas, slopes]).ravel(), np.full(n_groups, 1 / n_groups)],
        method="SLSQP",
        bounds=bounds,
        constraints={"type": "eq", "fun": lambda point: point[size:].sum() - 1},
        options={"ftol": 1e-12, "maxiter": 300},
    )
    return -optimum.fun * len(t), optimum.x[size:]


def zeros(mixture, training, fraction, p):
    """Qin and Leung's ℓ₁."""
    counts = [
        np.sum(training == 0),
        np.sum(training != 0),
        np.sum(mixture == 0),
        np.sum(mixture != 0),
    ]
    probabilities = [p, 1 - p, p * (1 - fraction), 1 - p * (1 - fraction)]
    return special.xlogy(counts, np.maximum(probabilities, 1e-300)).sum()


def qin_leung(mixture, training, *, method, ridge=0.0, fraction=None, nonzero=None):
    """The maximum and its (λ, λ*, p), with either share fixed or neither."""
    healthy, mixed = training[training != 0], mixture[mixture != 0]
    t = standardised(healthy, mixed)

    def estimates(p_angle, angle=None):
        p = unit(p_angle)
        if nonzero is not None:
            return nonzero * (1 - p) / (1 - nonzero * p), nonzero, p
        share = fraction if angle is None else unit(angle)
        return share, share / max(1 - p * (1 - share), 1e-300), p

    def shares_at(*free):
        return np.repeat([0, estimates(*free)[1]], [len(healthy), len(mixed)])

    def counted(*free):
        return zeros(mixture, training, *estimates(*free)[::2])

    def tilted(alpha, slope, *free):
        return counted(*free) + full(t, shares_at(*free), alpha, slope) - ridge * slope**2

    def normal(first, second, log_sd, *free):
        one, two = stats.norm.pdf(t, [[first], [second]], np.exp(log_sd))
        share = shares_at(*free)
        return counted(*free) + np.log((1 - share) * one + share * two + 1e-300).sum()

    free = [0.6, 0.7] if fraction is None and nonzero is None else [0.6]
    function, shapes = {
        "binomial": (counted, [[]]),
        "semiparametric": (tilted, [[-0.3, 1], [-3, 4], [-0.3, -1]]),
        "normal": (normal, [[-0.5, 1, -0.3]]),
    }[method]
    value, point = maximise(function, [shape + free for shape in shapes])
    if method == "semiparametric" and ridge == 0:
        value = max(value, best_step(t, shares_at, [free], counted))
    return value, estimates(*point[-len(free) :])


def zhang(t, tilted_share):
    """The partial likelihood's maximum and its (α, β), reached from no tilt."""
    terms, mean = t.reshape(len(t), -1), tilted_share.mean()

    def value(alpha, *slopes):
        w = np.exp(alpha + terms @ slopes)
        return np.log((1 - tilted_share + tilted_share * w) / (1 - mean + mean * w)).sum()

    return maximise(value, [np.full(terms.shape[1] + 1, 0.05)])


def zhang_slope_covariance(t, tilted_share, alpha, slopes):
    """His (14)–(16), as the slope block of Σ/N."""
    design = np.column_stack([np.ones(len(t)), t])
    w, mean = np.exp(design @ [alpha, *slopes]), tilted_share.mean()
    p = 1 / (len(t) * (1 - mean + mean * w))
    b = mean * (1 - mean) * w / (1 - mean + mean * w)
    c = np.mean([s * (1 - s) * w / (1 - s + s * w) for s in tilted_share], axis=0)
    inverse, m = np.linalg.inv(design.T * (p * (b - c)) @ design), design.T @ (p * b)
    delta = tilted_share.var() / (mean * (1 - mean)) ** 2
    return (inverse - delta * inverse @ np.outer(m, m) @ inverse)[1:, 1:] / len(t)
