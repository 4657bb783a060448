"""`pymc_model`: the model as a `pm.Model` that users can extend."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform as VariableTransform

from bayesmix.bayes.fitting import specify_posterior
from bayesmix.core.arrays import FloatArray
from bayesmix.core.errors import InputError
from bayesmix.core.result import NO_MIXTURE
from bayesmix.core.text import listing
from bayesmix.data.requirements import require
from bayesmix.data.samples import Samples
from bayesmix.model.family import Family
from bayesmix.model.likelihood import logit
from bayesmix.model.problem import Problem, prepare
from bayesmix.samplers import pymc_graph
from bayesmix.samplers.base import Posterior
from bayesmix.samplers.pymc_graph import Tensor


def pymc_model(
    data: Samples,
    *,
    family: str | Family = "normal",
    proportion: str | float | Tensor = "free",
    proportion_prior: Sequence[float] = (1, 1),
    transform: str | None = None,
    mu: Tensor | None = None,
    sigma: Tensor | None = None,
) -> Any:
    """The model that `fit` samples, as a PyMC model whose priors can be replaced.

    Called inside ``with pm.Model():``, it adds to that model. Variables made there can then be
    given as ``mu``, ``sigma`` or ``proportion``, and take the place of the default priors.

    Parameters
    ----------
    data, family, proportion_prior, transform
        As in `fit`.
    proportion
        As in `fit`, or a PyMC variable with one share of the first group for all mixtures, or
        one for each in the order of ``data.mixtures``.
    mu, sigma
        PyMC variables in the units of the transformed data, with one value for both groups or one
        for each. By default they have the prior 1/(σ₁σ₂).

    Returns
    -------
    pymc.Model
        With ``mu`` and ``sigma`` along ``group``, ``proportion`` unless the share is held (along
        ``mixture`` if there are several), and the potential ``likelihood``.

    Notes
    -----
    Containers sort their rows and merge ties, so a covariate cannot be matched to rows by position.
    Make one mixture for each value of the covariate.

    Examples
    --------
    >>> import pymc as pm
    >>> from bayesmix import examples
    >>> with pm.Model() as model:
    ...     _ = pymc_model(examples.anderson(), sigma=pm.HalfNormal("common_sigma", 2))
    >>> [variable.name for variable in model.free_RVs]
    ['common_sigma', 'mu', 'proportion']
    """
    require(data, "pymc_model", censoring=True)
    problem = prepare(data, family, transform)
    own_shares = isinstance(proportion, pt.TensorVariable)
    posterior = specify_posterior(problem, "free" if own_shares else proportion, proportion_prior)
    if own_shares and not data.mixtures:
        raise InputError(NO_MIXTURE)
    model = pm.Model.get_context(error_if_none=False)
    if model is None:
        if own_shares or mu is not None or sigma is not None:
            raise InputError(
                "Call pymc_model inside the `with pm.Model():` block that holds your variables."
            )
        model = pm.Model()
    # A user's shares may number thousands, too many to maximise over one by one.
    start = problem.labelled_estimates if own_shares else posterior.em_starts(1)[0]
    location, scale = problem.locations_and_scales(start)
    with model:
        _add_dimension(model, "group", data.names)
        if len(data.mixtures) > 1:
            _add_dimension(model, "mixture", list(data.mixtures))
        mu = _flat_mu(model, location, scale) if mu is None else _adopt(model, "mu", mu, "group")
        sigma = (
            _flat_sigma(model, scale) if sigma is None else _adopt(model, "sigma", sigma, "group")
        )
        logits = _logits(model, posterior, proportion if own_shares else None)
        pm.Potential(_unused(model, "likelihood"), _log_likelihood(problem, mu, sigma, logits))
    return model


def _log_likelihood(problem: Problem, mu: Tensor, sigma: Tensor, logits: Tensor) -> Tensor:
    """The log-likelihood of the data in the user's units."""
    arrays = {k: pt.as_tensor_variable(v) for k, v in pymc_graph.arrays_of(problem).items()}
    location, log_scale = (mu - problem.centre) / problem.unit, pt.log(sigma / problem.unit)
    structure = pymc_graph.structure_of(problem)
    standard = pymc_graph.log_likelihood(structure, arrays, location, log_scale, logits)
    return standard + np.float64(problem.log_jacobian)


class _Standardised(VariableTransform):
    """Samplers jitter their start by ±1, so they must move in units of the data's own spread."""

    name = "standardised"
    ndim_supp = 0

    def __init__(self, centre: FloatArray, unit: FloatArray) -> None:
        self.centre, self.unit = centre, unit

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return (value - self.centre) / self.unit

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return self.centre + self.unit * value

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return pt.zeros_like(value) + np.log(self.unit)


def _flat_mu(model: Any, start: FloatArray, scale: FloatArray) -> Tensor:
    return _improper(model, "mu", pt.zeros_like, start, _Standardised(start, scale / 4))


def _flat_sigma(model: Any, start: FloatArray) -> Tensor:
    log = pm.distributions.transforms.log
    return _improper(model, "sigma", lambda sigma: -pt.log(sigma), start, log)


def _improper(model: Any, name: str, log_prior: Any, start: FloatArray, transform: Any) -> Tensor:
    # The start is a support point: with `initval`, `pm.do` and its kin refuse the model.
    return pm.CustomDist(
        _unused(model, name),
        logp=lambda value: log_prior(value),
        support_point=lambda variable, size: pt.as_tensor_variable(start),
        default_transform=transform,
        shape=2,
        dims="group",
    )


def _logits(model: Any, posterior: Posterior, given: Tensor | None) -> Tensor:
    n_mixtures = posterior.problem.n_mixtures
    if posterior.held is not None or n_mixtures == 0:
        return logit(np.zeros(0) if posterior.held is None else posterior.held[:, 0])
    dimension = "mixture" if n_mixtures > 1 else None
    if given is None:
        given = pm.Beta(_unused(model, "proportion"), *posterior.share_counts, dims=dimension)
    _adopt(model, "proportion", given, dimension)
    # Taken before broadcasting, so that PyTensor can cancel these against a logistic link.
    logits = pt.clip(pt.log(given) - pt.log1p(-given), *logit(np.array([0.0, 1.0])))
    return pt.broadcast_to(logits, (n_mixtures,))


def _adopt(model: Any, name: str, given: Tensor, dimension: str | None) -> Tensor:
    """A user's variable with one value along the dimension, recorded under its usual name."""
    if not isinstance(given, pt.TensorVariable):
        raise InputError(f"{name} must be a PyMC variable, such as pm.Normal(...), not {given!r}.")
    length = len(model.coords[dimension]) if dimension else 1
    shape = given.type.shape
    if None in shape:
        shape = tuple(given.shape.eval(mode="FAST_COMPILE").tolist())
    if shape not in ((), (length,)):
        raise InputError(
            f"{name} has shape {shape}. Give it a single value, or one for each "
            f"{dimension or 'mixture'} ({length:,})."
        )
    full = pt.broadcast_to(given, (length,))
    if model.named_vars.get(model.name_for(name)) is not given:
        pm.Deterministic(_unused(model, name), full if dimension else full[0], dims=dimension)
    return full


def _add_dimension(model: Any, name: str, labels: Sequence[str]) -> None:
    if name not in model.coords:
        model.add_coord(name, list(labels))
    elif [str(label) for label in model.coords[name] or ()] != list(labels):
        raise InputError(
            f"The model's dimension {name} must have the labels {listing(labels)}, in that order."
        )


def _unused(model: Any, name: str) -> str:
    if model.name_for(name) in model.named_vars:
        raise InputError(
            f"The model already has a variable called {name}. Rename it, or if it is your prior "
            "for mu, sigma or proportion, pass it to pymc_model under that name."
        )
    return name
