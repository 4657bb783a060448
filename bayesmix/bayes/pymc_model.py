"""`pymc_model`: the model as a `pm.Model` that users can extend."""

from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters

from bayesmix.bayes import pymc_priors
from bayesmix.bayes.bins import binned
from bayesmix.bayes.groups import MEASUREMENT, pair_labels
from bayesmix.bayes.implied import implied_family
from bayesmix.bayes.pymc_binned import BinnedLikelihood, bin_probabilities
from bayesmix.bayes.pymc_family import FamilyLikelihood
from bayesmix.bayes.pymc_graph import NO_SHARE, Tensor, with_labelled
from bayesmix.bayes.pymc_names import add_dimension, checked_shape, recorded, unused
from bayesmix.bayes.pymc_observed import observe
from bayesmix.core.arrays import FloatArray
from bayesmix.core.errors import InputError
from bayesmix.core.result import NO_MIXTURE
from bayesmix.data.requirements import ANY, require
from bayesmix.data.samples import Samples
from bayesmix.data.share_prior import Prior
from bayesmix.model.families.family import Family
from bayesmix.model.priors import UNIFORM, GroupPrior, ShareOption, share_counts
from bayesmix.model.problem import Problem, prepare
from bayesmix.samplers.base import Posterior, specify_posterior

_ROUNDING = 1e-6  # in a sum or a diagonal that should be 1


def pymc_model(
    data: Samples,
    *,
    family: str | Family | None = None,
    proportion: ShareOption | Tensor = "free",
    proportion_prior: Prior = UNIFORM,
    location_prior: GroupPrior = None,
    scale_prior: GroupPrior = None,
    equal_scales: bool = False,
    transform: str | None = None,
    mu: Tensor | None = None,
    sigma: Tensor | None = None,
    correlation: Tensor | None = None,
    dimension: str | None = None,
) -> Any:
    """A PyMC model of the shares, whose priors can be replaced.

    Called inside ``with pm.Model():``, it adds to that model. Variables made there can then be
    given as ``mu``, ``sigma``, ``correlation`` or ``proportion``, in place of those priors.

    Parameters
    ----------
    data, proportion_prior, location_prior, scale_prior, equal_scales, transform
        As in `fit`.
    family
        By default no shape is assumed, and the likelihood is that of a binned score. With a family
        it is the model that `fit` samples. An option that only a family has implies ``"normal"``:
        any but ``proportion_prior``, ``dimension``, and a free or PyMC ``proportion``.
    proportion
        As in `fit`, or a PyMC variable. Of two groups it is the first one's share, and of more it
        has each group's along its last axis. It serves all mixtures, or has a first axis in the
        order of ``data.mixtures``.
    mu, sigma
        PyMC variables in the units of the transformed data, with one value for all groups or one
        for each. With several columns, those are the last axis.
    correlation
        A PyMC variable: one correlation matrix for all groups, or a stack of one for each. By
        default, the correlations beside your own ``sigma`` have a uniform prior. With either
        of your own, the groups' shapes are not pooled.
    dimension
        A name for the groups' dimension, in place of ``group`` and ``component``. ArviZ 1's checks
        of priors need one.

    Returns
    -------
    pymc.Model
        With the observed variable ``likelihood``. Free shares are ``proportion`` for two groups,
        and ``share`` for more. The groups have ``bin_probability``, or with a family ``mu``,
        ``sigma`` and any ``correlation`` as in `Fit.idata`.

    Notes
    -----
    With no family, a classifier learnt from the labelled rows puts each row in a bin: like one of
    the groups, or unclear. Each group has a Dirichlet(¾) prior on its probabilities p_k of the
    bins, and a row of a mixture has the likelihood Σ λ_k p_k(bin).

    Containers sort their rows and merge ties, so a covariate cannot be matched to rows by position.
    Make one mixture for each value of the covariate.

    Examples
    --------
    >>> import pymc as pm
    >>> from bayesmix import examples
    >>> pymc_model(examples.penguins()).free_RVs
    [bin_probability, proportion]
    >>> with pm.Model() as model:
    ...     sigma = pm.HalfNormal("common_sigma", 2)
    ...     _ = pymc_model(examples.anderson(), family="normal", sigma=sigma)
    >>> model.free_RVs
    [common_sigma, mu, proportion]
    """
    require(data, "pymc_model", groups=ANY, columns=ANY, censoring=True)
    shares = proportion if isinstance(proportion, pt.TensorVariable) else None
    option = proportion if shares is None else "free"
    own = _Own(mu, sigma, correlation, shares)
    _check_options(data, own, dimension)
    model = _model_to_extend(own)
    family, _ = implied_family(
        family,
        transform=transform is not None,
        equal_scales=equal_scales,
        location_prior=location_prior is not None,
        scale_prior=scale_prior is not None,
        mu=mu is not None,
        sigma=sigma is not None,
        correlation=correlation is not None,
        proportion=not (isinstance(option, str) and option == "free"),
    )
    prior = _SharePrior(
        shares, share_counts(proportion_prior, data.names), dimension or "component"
    )
    if family is None:
        bins = binned(data)
        with model:
            probabilities = bin_probabilities(model, bins, data.names, dimension or "group")
            observe(model, BinnedLikelihood(bins), probabilities, _log_shares(model, data, prior))
        return model

    problem = prepare(
        data,
        family,
        transform,
        equal_scales=equal_scales,
        location_prior=location_prior,
        scale_prior=scale_prior,
    )
    posterior = specify_posterior(problem, option, proportion_prior)
    _check_one_prior_each(problem, own)
    return _add_family(model, posterior, own, prior, dimension or "group")


def family_model(posterior: Posterior) -> Any:
    """What `pymc_model` gives for this posterior, apart from any model that a user has open."""
    counts = share_counts(posterior.share_counts, posterior.problem.data.names)
    own, prior = _Own(None, None, None, None), _SharePrior(None, counts, "component")
    return _add_family(pm.Model(model=None), posterior, own, prior, "group")


class _Own(NamedTuple):
    """The user's variables, or None."""

    mu: Tensor
    sigma: Tensor
    correlation: Tensor
    shares: Tensor


class _SharePrior(NamedTuple):
    given: Tensor  # the user's variable, or None
    counts: tuple[float, ...]
    component: str  # the groups' dimension


def _add_family(model: Any, posterior: Posterior, own: _Own, prior: _SharePrior, group: str) -> Any:
    problem = posterior.problem
    # A user's shares may number thousands, too many to maximise over one by one.
    skips_shares = own.shares is not None and problem.is_pair
    start = posterior.labelled_estimates if skips_shares else posterior.em_starts(1)[0]
    with model:
        parts = _Parts(model, problem, own, start, group)
        parts.add_dimensions()
        location = (parts.mu() - problem.centre) / problem.unit
        scale = parts.sigma() / problem.unit
        spread = pt.log(scale)
        if problem.data.columns[1:]:
            size = pt.exp(spread)  # NaN if negative, which would otherwise turn correlations round
            spread = parts.correlation(scale) * size[:, None] * size[..., None]
        log_shares = _log_shares(model, problem.data, prior, posterior.held)
        observe(model, FamilyLikelihood(problem), location, spread, log_shares)
    return model


def _check_options(data: Samples, own: _Own, dimension: str | None) -> None:
    if own.shares is not None and not data.mixtures:
        raise InputError(NO_MIXTURE)
    if own.correlation is not None and not data.columns[1:]:
        raise InputError("The data have one column, and so no correlation. Leave it out.")
    if dimension is not None and not (isinstance(dimension, str) and dimension):
        raise InputError(f'dimension must be a name, such as "species", not {dimension!r}.')


def _check_one_prior_each(problem: Problem, own: _Own) -> None:
    if own.mu is not None and problem.priors.on_locations.any():
        raise InputError("Both mu and location_prior set the prior of the locations. Give one.")
    if own.sigma is not None and problem.priors.on_scales.any():
        raise InputError("Both sigma and scale_prior set the prior of the scales. Give one.")


def _model_to_extend(own: _Own) -> Any:
    if (model := pm.Model.get_context(error_if_none=False)) is not None:
        return model
    if any(variable is not None for variable in own):
        raise InputError(
            "Call pymc_model inside the `with pm.Model():` block that holds your variables."
        )
    return pm.Model()


class _Parts(NamedTuple):
    """Adds each of the groups' parameters to the model, and gives it for every group."""

    model: Any
    problem: Problem
    own: _Own
    start: FloatArray
    group: str

    @property
    def dims(self) -> tuple[str, ...]:
        return (self.group, MEASUREMENT) if self.problem.layout.n_columns > 1 else (self.group,)

    def add_dimensions(self) -> None:
        data = self.problem.data
        add_dimension(self.model, self.group, data.names)
        if data.columns[1:]:
            add_dimension(self.model, MEASUREMENT, data.columns)
            add_dimension(self.model, "pair", pair_labels(data.columns))

    def mu(self) -> Tensor:
        if self.own.mu is not None:
            return self._adopt("mu", self.own.mu, is_common=False)
        location, scale = self.problem.locations_and_scales(self.start)
        table = self.problem.priors.location.reshape(2, *location.shape)
        return pymc_priors.locations(self.model, table, location, scale, self.dims)

    def sigma(self) -> Tensor:
        is_common = self.problem.layout.has_equal_scales
        if self.own.sigma is not None:
            return self._adopt("sigma", self.own.sigma, is_common)
        scale = self.problem.locations_and_scales(self.start)[1]
        table = self.problem.priors.scale.reshape(2, *scale.shape)
        if not is_common:
            return pymc_priors.scales(self.model, "sigma", table, scale, self.dims)
        common = pymc_priors.scales(
            self.model, "common_sigma", table[:, 0], scale[0], self.dims[1:]
        )
        return recorded(self.model, "sigma", common, self.dims)

    def correlation(self, scale: Tensor) -> Tensor:
        """As matrices, with a first axis of the groups unless they have one in common."""
        layout, dims, given = self.problem.layout, (self.group, "pair"), self.own.correlation
        d, start = layout.n_columns, layout.correlations(self.start)
        if given is not None:
            shapes = [(d, d)] if layout.has_equal_scales else [(d, d), start.shape]
            remedy = f"Give it the shape {' or '.join(map(str, shapes))}."
            checked_shape("correlation", given, shapes, remedy)
            if self.model.name_for("correlation") in self.model.named_vars:
                raise InputError("Give your matrix another name: correlation will list its pairs.")
            recorded(self.model, "correlation", given[..., *np.triu_indices(d, 1)], dims)
            is_sound = (abs(given - given.mT) + abs(given - 1) * np.eye(d) < _ROUNDING).all()
            return check_parameters(
                given, is_sound, msg="correlation is symmetric, with diagonal 1"
            )
        is_uniform = self.problem.priors.on_scales | (self.own.sigma is not None)
        if layout.has_equal_scales:
            pairs = pymc_priors.correlations(
                self.model, "common_correlation", is_uniform[0], start[0], dims[1:]
            )
            recorded(self.model, "correlation", pairs, dims)
        else:
            priors = self.problem.priors
            pooled = (priors.pooling, scale) if priors.pooled and self.own.sigma is None else None
            pairs = pymc_priors.correlations(
                self.model, "correlation", is_uniform, start, dims, pooled
            )
        return pymc_priors.as_matrices(pairs, d)

    def _adopt(self, name: str, given: Tensor, is_common: bool) -> Tensor:
        n_groups, d, *_ = self.problem.layout
        row = (d,) if d > 1 else ()
        remedy = "Give it a single value" + f", or one for each column ({d})" * (d > 1)
        if is_common:
            checked_shape(name, given, [(), row], f"{remedy}, since the scales are equal.")
        else:
            each = f"group and column ({n_groups} by {d})" if d > 1 else f"group ({n_groups})"
            remedy += f", or one for each {each}."
            checked_shape(name, given, [(), row, (n_groups, *row)], remedy)
        if d > 1 and tuple(self.model.named_vars_to_dims.get(given.name, ())) == (self.group,):
            raise InputError(
                f"{name} runs along {self.group}, but its last axis must be the columns."
            )
        return recorded(self.model, name, given, self.dims)


def _log_shares(
    model: Any, data: Samples, prior: _SharePrior, held: FloatArray | None = None
) -> Tensor:
    """By group and sample."""
    n_groups, n_mixtures = len(data.names), len(data.mixtures)
    if n_mixtures > 1 or (n_mixtures and n_groups > 2):
        add_dimension(model, "mixture", list(data.mixtures))
    if held is not None or n_mixtures == 0:
        held = np.ones((0, n_groups)) if held is None else held
        with np.errstate(divide="ignore"):
            return pt.stack(with_labelled(list(np.maximum(np.log(held.T), NO_SHARE))))
    if n_groups == 2:
        first = _proportion(model, prior, n_mixtures)
        # Taken before broadcasting, so that PyTensor can cancel these against a logistic link.
        logs = [pt.log(first), pt.log1p(-first)]
    else:
        add_dimension(model, prior.component, data.names)
        whole = pt.log(_share(model, prior, n_mixtures))
        logs = [whole[..., k] for k in range(n_groups)]
    logs = [pt.broadcast_to(pt.maximum(own, NO_SHARE), (n_mixtures,)) for own in logs]
    return pt.stack(with_labelled(logs))


def _proportion(model: Any, prior: _SharePrior, n_mixtures: int) -> Tensor:
    given, dims = prior.given, ("mixture",) if n_mixtures > 1 else ()
    if given is None:
        return pm.Beta(unused(model, "proportion"), *prior.counts, dims=dims or None)
    remedy = f"Give it a single value, or one for each mixture ({n_mixtures:,})."
    checked_shape("proportion", given, [(), (n_mixtures,)], remedy)
    is_adopted = model.named_vars.get(model.name_for("proportion")) is given
    recorded(model, "proportion", given if dims or is_adopted else given.reshape(()), dims)
    return given


def _share(model: Any, prior: _SharePrior, n_mixtures: int) -> Tensor:
    given, n_groups, dims = prior.given, len(prior.counts), ("mixture", prior.component)
    if given is None:
        counts = np.tile(prior.counts, (n_mixtures, 1))
        return pm.Dirichlet(unused(model, "share"), counts, dims=dims)
    remedy = f"Give it a share for each group ({n_groups}), or such a row for each mixture."
    checked_shape("proportion", given, [(n_groups,), (n_mixtures, n_groups)], remedy)
    recorded(model, "share", given, dims)
    return check_parameters(
        given, abs(given.sum(axis=-1) - 1) < _ROUNDING, msg="shares add up to 1"
    )
