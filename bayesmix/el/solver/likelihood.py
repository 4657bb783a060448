"""Log-likelihoods with their first two derivatives, compiled.

A point is (θ, shares): the tilt's coefficients, then the unknown share of the tilted component in
each mixture. Mixture j is rows ``edges[j]:edges[j + 1]``; other rows keep their known ``prior``.

With s = expit(θᵀX), the empirical likelihood is Σ log[π·s/ν + (1 − π)(1 − s)/(1 − ν)]. The full
form takes ν = mean(s), which satisfies its constraints at every θ. The partial form takes
ν = mean(π).
"""

import math

from bayesmix.core.arrays import FloatArray, IntArray
from bayesmix.core.jit import subroutine
from bayesmix.core.linalg import dot
from bayesmix.core.vector_math import exp, log

WORK_ROWS = 7
MAX_LOGIT = 200.0  # keeps the square of a density ratio finite


@subroutine
def tilt_terms(
    full: bool,
    design: FloatArray,
    counts: FloatArray,
    prior: FloatArray,
    edges: IntArray,
    point: FloatArray,
    work: FloatArray,
    gradient: FloatArray,
    hessian: FloatArray,
) -> float:
    """The empirical log-likelihood. Row 0 of ``design`` is ones, and ``prior`` has the shares."""
    n_terms, n = design.shape
    # The rows of `work` are longer than the data when those have very few distinct values.
    s, rest, density = work[0][:n], work[1][:n], work[2][:n]
    residual, spread, curve, k = work[3][:n], work[4][:n], work[5][:n], work[6]
    for i in range(n):
        s[i] = 0.0
    for a in range(n_terms):
        row, coefficient = design[a], point[a]
        for i in range(n):
            s[i] += coefficient * row[i]

    value = tilted = untilted = 0.0
    for i in range(n):
        u, count, share = s[i], counts[i], prior[i]  # read once, or the loop is not vectorised
        size = min(abs(u), MAX_LOGIT)
        # For a misclassified labelled row, restore the log-likelihood that the cap cut off.
        wrong = share == (0.0 if u > 0.0 else 1.0)
        value -= count * (abs(u) - size) if wrong else 0.0
        odds = exp(-size)
        large = 1.0 / (1.0 + odds)
        up, down = (large if u > 0.0 else odds * large), (odds * large if u > 0.0 else large)
        s[i], rest[i] = up, down
        tilted += count * (up if full else share)
        untilted += count * (down if full else 1.0 - share)
    total = tilted + untilted
    over_nu, over_rest = total / tilted, total / untilted
    nv = tilted * untilted / total

    c = sum_spread = 0.0
    for i in range(n):
        up, down = prior[i] * s[i] * over_nu, (1.0 - prior[i]) * rest[i] * over_rest
        density[i] = up + down
        inverse = 1.0 / density[i]
        residual[i] = counts[i] * (up * rest[i] - down * s[i]) * inverse
        spread[i] = counts[i] * up * inverse * down * inverse
        c -= residual[i]
        sum_spread += spread[i]
    for i in range(n):
        value += counts[i] * log(density[i])
    if math.isnan(c):  # the polynomial log does not pass it on
        return math.nan

    # The terms in c and k come from the dependence of ν on θ, which the partial form lacks.
    c = c if full else 0.0
    for i in range(n):
        curve[i] = counts[i] * s[i] * rest[i]
    for a in range(n_terms):
        k[a] = dot(curve, design[a]) / nv if full else 0.0
        k[n_terms + a] = dot(spread, design[a])
        gradient[a] = dot(residual, design[a]) + c * k[a]
    for i in range(n):
        curve[i] = spread[i] - curve[i] * (1.0 - c / nv * (rest[i] - s[i]))
    outer = nv + sum_spread - c * (untilted - tilted) / total
    for a in range(n_terms):
        row = design[a]
        for i in range(n):
            residual[i] = curve[i] * row[i]
        for b in range(a + 1):
            cross = k[n_terms + a] * k[b] + k[a] * k[n_terms + b]
            hessian[a, b] = dot(residual, design[b]) - cross + outer * k[a] * k[b]

    for i in range(n):
        inverse = 1.0 / density[i]
        up, down = s[i] * over_nu * inverse, rest[i] * over_rest * inverse
        density[i] = up - down
        residual[i] = counts[i] * (up - down)
        curve[i] = counts[i] * up * down
    for j in range(len(edges) - 1):
        start, stop, at = edges[j], edges[j + 1], n_terms + j
        gradient[at] = dot(residual[start:stop], design[0][start:stop])
        hessian[at, at] = -dot(residual[start:stop], density[start:stop])
        plain = dot(curve[start:stop], design[0][start:stop])
        for a in range(n_terms):
            hessian[at, a] = dot(curve[start:stop], design[a][start:stop]) - plain * k[a]
    return value


@subroutine
def normal_terms(
    values: FloatArray,
    counts: FloatArray,
    prior: FloatArray,
    first_mixed: int,
    point: FloatArray,
    gradient: FloatArray,
    hessian: FloatArray,
) -> float:
    """Two normals of equal spread, at (μ₁, μ₂, log σ, share of the second), without constants."""
    precision = exp(-point[2])
    value = 0.0
    for i in range(len(values)):
        w, share = counts[i], prior[i]
        u, v = (values[i] - point[0]) * precision, (values[i] - point[1]) * precision
        log_ratio = (u * u - v * v) / 2
        if i < first_mixed or share == 0.0:
            log_ratio = min(log_ratio, MAX_LOGIT)
            value -= w * u * u / 2
            first, second = 1.0, exp(log_ratio)
        else:
            small = exp(-min(abs(log_ratio), MAX_LOGIT))
            first, second = (small, 1.0) if log_ratio > 0.0 else (1.0, small)
            density = (1.0 - share) * first + share * second
            value += w * (math.log(density) - min(u * u, v * v) / 2)
            first, second = first / density, second / density
        value -= w * point[2]
        q, r = (1.0 - share) * first, share * second
        # The second component's score less the first's.
        d0, d1, d2 = -u * precision, v * precision, v * v - u * u
        square = q * u * u + r * v * v
        gradient[0] -= w * q * d0
        gradient[1] += w * r * d1
        gradient[2] += w * (square - 1.0)
        hessian[0, 0] += w * q * (r * d0 * d0 - precision * precision)
        hessian[1, 0] += w * q * r * d0 * d1
        hessian[1, 1] += w * r * (q * d1 * d1 - precision * precision)
        hessian[2, 0] += w * q * d0 * (r * d2 + 2.0)
        hessian[2, 1] += w * r * d1 * (q * d2 - 2.0)
        hessian[2, 2] += w * (q * r * d2 * d2 - 2.0 * square)
        if i >= first_mixed:
            gradient[3] += w * (second - first)
            hessian[3, 0] += w * first * second * d0
            hessian[3, 1] += w * first * second * d1
            hessian[3, 2] += w * first * second * d2
            hessian[3, 3] -= w * (second - first) * (second - first)
    return value
