"""A user's sampler, built on the imports that the manual shows, keeps working."""

import numpy as np
import pytest

import bayesmix as bm
from bayesmix.model.batch_likelihood import log_posteriors
from bayesmix.model.likelihood import expit
from bayesmix.model.problem import prepare
from bayesmix.samplers.base import Draws, Posterior, Settings, run_chains


def test_a_sampler_written_from_the_first_manual_runs():
    data = bm.examples.penguins()
    posterior = Posterior(prepare(data, "normal", None), held=None)
    settings = Settings(draws=3000, chains=2, workers=1)
    root, n_free = posterior.modes.root[0], posterior.n_free

    def log_density(theta):
        return log_posteriors(posterior.problem.model, theta[None, None], posterior.prior)[0, 0]

    def chain(state, rng):
        def advance(n_draws):
            draws, value = np.empty((n_draws, len(state))), log_density(state)
            for i in range(n_draws):
                proposal = state + root @ rng.standard_normal(n_free)
                if (reached := log_density(proposal)) > value - rng.exponential():
                    state[:], value = proposal, reached
                draws[i] = state
            return (draws,)

        return advance

    starts, generators = posterior.em_starts(settings.chains), np.random.default_rng(0).spawn(2)
    chains = list(map(chain, starts, generators))
    (theta,) = run_chains(chains, settings, warm_up=200, cost_per_draw=posterior.problem.cost)
    theta = Draws(theta, {}, {"name": "walk", "exact": True}).theta
    fit = bm.fit(data, family="normal", rng=0)
    assert theta.shape == (2, 3000, 5)
    assert expit(theta[..., 4]).mean() == pytest.approx(fit.proportion.estimate, abs=0.04)
    # The order of the parameters: males are the heavier, and come first.
    assert theta[..., 0].mean() > 0 > theta[..., 1].mean()
