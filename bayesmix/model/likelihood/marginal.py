"""The posterior of two groups' locations and scales, with every mixture's share summed out.

Given the groups, the shares are independent, so each has an integral of its own. Newton's method
finds its mode, and a randomly shifted lattice, spread by the quantiles of a t with 2 degrees of
freedom, estimates it without bias. A node picked by its weight then stands for the share. So
Metropolis–Hastings on the estimate is pseudo-marginal: exact, however rough the estimate.
"""

import math

import numpy as np

from bayesmix.core.arrays import FloatArray, IntArray
from bayesmix.core.jit import kernel, subroutine
from bayesmix.core.vector_math import exp, log, log_add_exp
from bayesmix.model.batch_likelihood import (
    LOG,
    N_ROWS,
    OFFSET,
    enter_block,
    enter_groups,
    fill_component,
    log_posteriors,
)
from bayesmix.model.points.blocks import Model
from bayesmix.model.points.points import COUNT

_FEWEST_NODES, _MOST_NODES = 8, 96
_SPACING = 0.65  # of the middle nodes, in SDs of the logit
_LONGEST_STEP = 2.0
_LONGEST_RUN = 32  # factors that share a logarithm; more could underflow
_TILE, _MOST_CELLS = 128, 2_000_000  # candidates at a time, and their product with the points
_LOGIT, _SHARE, _REST, _PRODUCT, _HEIGHT, _WEIGHT = range(6)  # of each node
_CENTRE, _SCORE, _CURVATURE, _TOP, _SUM = range(5)  # of each candidate


def count_nodes(prior: tuple[float, float]) -> int:
    """A small prior count gives the logit a long tail, which needs more nodes."""
    return int(np.clip(4 / min(prior), _FEWEST_NODES, _MOST_NODES))


def sum_out_shares(
    model: Model, theta: FloatArray, prior: tuple[float, float], uniforms: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Each row's estimated log marginal posterior, and its log posterior with the shares drawn.

    The rows' logits start the search for each mode, and the draws then overwrite them. There are
    two uniforms for each mixture and row, by (2, mixture, row).
    """
    labelled = model._replace(blocks=model.blocks[model.blocks[:, 0] < 2])
    totals = log_posteriors(labelled, theta[None], prior).repeat(2, axis=0)
    edges = np.searchsorted(model.blocks[:, 0], np.arange(2, theta.shape[1] - 1))
    longest = (model.blocks[edges[1:] - 1, 2] - model.blocks[edges[:-1], 1]).max()
    shapes = (N_ROWS, 2), (2, longest), (_WEIGHT + 1, count_nodes(prior)), (_SUM + 1,)
    width = int(np.clip(_MOST_CELLS // longest, 1, _TILE))
    scratch = [np.empty((*shape, width)) for shape in shapes]
    _sum_out(model, edges, prior, theta, uniforms, totals, *scratch)
    totals[:, ~(totals < np.inf).all(axis=0)] = -np.inf
    return totals[0], totals[1]


@kernel
def _sum_out(
    model: Model,
    edges: IntArray,
    prior: tuple[float, float],
    theta: FloatArray,
    uniforms: FloatArray,
    totals: FloatArray,
    work: FloatArray,
    likelihoods: FloatArray,
    nodes: FloatArray,
    summary: FloatArray,
) -> None:
    for first in range(0, len(theta), summary.shape[1]):
        tile = slice(first, first + summary.shape[1])
        rows, marginal, joint = theta[tile], totals[0][tile], totals[1][tile]
        enter_groups(rows, work)
        for m in range(len(edges) - 1):
            blocks, n = model.blocks[edges[m] : edges[m + 1]], len(rows)
            counts = model.points[0, COUNT][blocks[0, 1] : blocks[-1, 2]]
            size = _fill_likelihoods(model, blocks, work, likelihoods, summary[_SUM][:n])
            for i in range(n):
                marginal[i] += summary[_SUM, i]
                joint[i] += summary[_SUM, i]
                summary[_CENTRE, i] = rows[i, 4 + m]
            # A larger mixture has a narrower mode, which takes more steps to find.
            for _ in range(1 + math.ceil(math.log10(size + 1) / 2.2)):
                _newton_step(counts, likelihoods, prior, nodes, summary, n)
            _place_nodes(uniforms[0, m][tile], prior, nodes, summary)
            _add_heights(counts, likelihoods, nodes, n)
            _pick(uniforms[1, m][tile], nodes, summary, rows[:, 4 + m], marginal, joint)


@subroutine
def _fill_likelihoods(
    model: Model, blocks: IntArray, work: FloatArray, out: FloatArray, log_unit: FloatArray
) -> float:
    """Both groups' likelihoods of each point, in units of the larger. Returns the total count."""
    n, points, size = len(log_unit), model.points[0], 0.0
    for i in range(n):
        log_unit[i] = 0.0
    for b in range(len(blocks)):
        enter_block(blocks[b, 3], work, n)
        for j in range(blocks[b, 1], blocks[b, 2]):
            count, first, second = (
                points[COUNT, j],
                out[0, j - blocks[0, 1]],
                out[1, j - blocks[0, 1]],
            )
            if count == 0:
                continue
            size += count
            for k in range(2):
                fill_component(model.density, points, j, blocks[b, 3], k, work, n)
            for i in range(n):
                a, c = work[LOG, 0, i] + work[OFFSET, 0, i], work[LOG, 1, i] + work[OFFSET, 1, i]
                log_unit[i] += count * (a if a > c else c)
                ratio = exp(-min(abs(a - c), 300.0))  # products with less would be subnormal
                first[i], second[i] = 1.0 if a > c else ratio, ratio if a > c else 1.0
    return size


@subroutine
def _newton_step(
    counts: FloatArray,
    likelihoods: FloatArray,
    prior: tuple[float, float],
    nodes: FloatArray,
    summary: FloatArray,
    n: int,
) -> None:
    """Move the logit by its score over the sum of squared scores, which is always positive."""
    share, rest, centre = nodes[_SHARE, 0], nodes[_REST, 0], summary[_CENTRE]
    score, curvature = summary[_SCORE], summary[_CURVATURE]
    for i in range(n):
        odds = exp(centre[i])
        share[i], rest[i] = odds / (1 + odds), 1 / (1 + odds)
        score[i] = prior[0] * rest[i] - prior[1] * share[i]
        curvature[i] = prior[0] * rest[i] ** 2 + prior[1] * share[i] ** 2
    for j in range(len(counts)):
        count, first, second = counts[j], likelihoods[0, j], likelihoods[1, j]
        for i in range(n if count > 0 else 0):
            part = share[i] * first[i]
            gap = part / (part + rest[i] * second[i]) - share[i]
            score[i] += count * gap
            curvature[i] += count * gap * gap
    for i in range(n):
        centre[i] += min(max(score[i] / curvature[i], -_LONGEST_STEP), _LONGEST_STEP)


@subroutine
def _place_nodes(
    shifts: FloatArray, prior: tuple[float, float], nodes: FloatArray, summary: FloatArray
) -> None:
    """Each node's weight is for now its width, and its height the log prior."""
    n_nodes = nodes.shape[1]
    for node in range(n_nodes):
        logit, width, height = nodes[_LOGIT, node], nodes[_WEIGHT, node], nodes[_HEIGHT, node]
        share, rest, product = nodes[_SHARE, node], nodes[_REST, node], nodes[_PRODUCT, node]
        for i in range(len(shifts)):
            level = (node + min(max(shifts[i], 1e-12), 1 - 1e-12)) / n_nodes
            spread = level * (1 - level)
            stretch = _SPACING * n_nodes / 4 / math.sqrt(summary[_CURVATURE, i] * spread)
            logit[i] = summary[_CENTRE, i] + stretch * (2 * level - 1)
            width[i] = stretch / (2 * n_nodes * spread)
        for i in range(len(shifts)):
            log_rest = -log_add_exp(0.0, logit[i])
            height[i] = prior[0] * (log_rest + logit[i]) + prior[1] * log_rest
        for i in range(len(shifts)):
            odds = exp(min(max(logit[i], -300.0), 300.0))
            share[i], rest[i], product[i] = odds / (1 + odds), 1 / (1 + odds), 1.0


@subroutine
def _add_heights(counts: FloatArray, likelihoods: FloatArray, nodes: FloatArray, n: int) -> None:
    for j in range(len(counts)):
        count, first, second = counts[j], likelihoods[0, j], likelihoods[1, j]
        ends_run = (j + 1) % _LONGEST_RUN == 0 or j + 1 == len(counts) or counts[j + 1] != count
        for node in range(nodes.shape[1] if count > 0 else 0):
            share, rest, product = nodes[_SHARE, node], nodes[_REST, node], nodes[_PRODUCT, node]
            for i in range(n):
                product[i] *= share[i] * first[i] + rest[i] * second[i]
            for i in range(n if ends_run else 0):
                nodes[_HEIGHT, node, i] += count * log(product[i])
                product[i] = 1.0


@subroutine
def _pick(
    levels: FloatArray,
    nodes: FloatArray,
    summary: FloatArray,
    logits: FloatArray,
    marginal: FloatArray,
    joint: FloatArray,
) -> None:
    n, top, whole = len(levels), summary[_TOP], summary[_SUM]
    heights, cumulative = nodes[_HEIGHT], nodes[_WEIGHT]
    for i in range(n):
        top[i], whole[i] = -np.inf, 0.0
    for node in range(nodes.shape[1]):
        for i in range(n):
            top[i] = top[i] if top[i] > heights[node, i] else heights[node, i]
    for node in range(nodes.shape[1]):
        for i in range(n):
            whole[i] += cumulative[node, i] * exp(max(heights[node, i] - top[i], -300.0))
            cumulative[node, i] = whole[i]
    for i in range(n):
        marginal[i] += top[i] + log(whole[i])
    for i in range(n):
        picked = 0
        for node in range(nodes.shape[1] - 1):
            picked += cumulative[node, i] < levels[i] * whole[i]
        logits[i] = nodes[_LOGIT, picked, i]
        joint[i] += heights[picked, i]
