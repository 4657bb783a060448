"""Do the groups differ, what share of an unlabelled mix is each, and can that be trusted?

Start with `analyze`. Names load on first use, so importing the package costs nothing.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from bayesmix._version import __version__ as __version__

if TYPE_CHECKING:
    from bayesmix import el, examples, families, plots, samplers, studies, warnings
    from bayesmix.analysis.comparison import compare
    from bayesmix.analysis.loading import load
    from bayesmix.analysis.main import analyze
    from bayesmix.analysis.result import Analysis
    from bayesmix.bayes.fitting import fit
    from bayesmix.bayes.posterior_fit import Fit
    from bayesmix.bayes.pymc_model import pymc_model
    from bayesmix.core.errors import InputError
    from bayesmix.core.estimate import Estimate
    from bayesmix.data.reading import read_table
    from bayesmix.data.sample import Sample
    from bayesmix.data.samples import Samples, ThreeSamples
    from bayesmix.homogeneity.main import homogeneity_test
    from bayesmix.homogeneity.result import HomogeneityResult
    from bayesmix.model.families.family import Family
    from bayesmix.model.fitting.maximum_likelihood import (
        MaximumLikelihoodResult,
        maximum_likelihood,
    )
    from bayesmix.share.estimate import estimate_proportion
    from bayesmix.share.regression.main import regress
    from bayesmix.share.regression.result import ShareRegression
    from bayesmix.share.result import ProportionEstimate
    from bayesmix.share.rule import Rule, train
    from bayesmix.warnings import BayesmixWarning

__all__ = [
    "Analysis",
    "BayesmixWarning",
    "Estimate",
    "Family",
    "Fit",
    "HomogeneityResult",
    "InputError",
    "MaximumLikelihoodResult",
    "ProportionEstimate",
    "Rule",
    "Sample",
    "Samples",
    "ShareRegression",
    "ThreeSamples",
    "analyze",
    "compare",
    "el",
    "estimate_proportion",
    "examples",
    "families",
    "fit",
    "homogeneity_test",
    "load",
    "maximum_likelihood",
    "plots",
    "pymc_model",
    "read_table",
    "regress",
    "samplers",
    "studies",
    "train",
    "warnings",
]

_HOMES = {
    "Analysis": "analysis.result",
    "BayesmixWarning": "warnings",
    "Estimate": "core.estimate",
    "Family": "model.families.family",
    "Fit": "bayes.posterior_fit",
    "HomogeneityResult": "homogeneity.result",
    "InputError": "core.errors",
    "MaximumLikelihoodResult": "model.fitting.maximum_likelihood",
    "ProportionEstimate": "share.result",
    "Rule": "share.rule",
    "Sample": "data.sample",
    "Samples": "data.samples",
    "ShareRegression": "share.regression.result",
    "ThreeSamples": "data.samples",
    "analyze": "analysis.main",
    "compare": "analysis.comparison",
    "estimate_proportion": "share.estimate",
    "fit": "bayes.fitting",
    "homogeneity_test": "homogeneity.main",
    "load": "analysis.loading",
    "maximum_likelihood": "model.fitting.maximum_likelihood",
    "pymc_model": "bayes.pymc_model",
    "read_table": "data.reading",
    "regress": "share.regression.main",
    "train": "share.rule",
}


if not TYPE_CHECKING:  # or a type checker would accept any misspelt name

    def __getattr__(name: str) -> object:
        if name in _HOMES:
            return getattr(_import_module(f"bayesmix.{_HOMES[name]}"), name)
        if name in __all__:
            return _import_module(f"bayesmix.{name}")
        raise AttributeError(f"module 'bayesmix' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
