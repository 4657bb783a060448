import inspect

import numpy as np
import pytest

import bayesmix as bm

RNG = np.random.default_rng(0)
VECTORS = bm.ThreeSamples(*RNG.normal(size=(3, 20, 2)))
CENSORED = bm.ThreeSamples(*(bm.Sample(v, censoring=[-1] + [0] * 19) for v in RNG.random((3, 20))))
METHODS = {
    "fit": bm.fit,
    "homogeneity_test": bm.homogeneity_test,
    "maximum_likelihood": bm.maximum_likelihood,
    "pymc_model": bm.pymc_model,
    "analyze": bm.analyze,
    "estimate_proportion": bm.estimate_proportion,
    "regress": bm.regress,
    "plots.samples": bm.plots.samples,
    "compare": bm.compare,
    "el.tilt": bm.el.tilt,
    "studies.coverage": bm.studies.coverage,
    "studies.power": bm.studies.power,
}


@pytest.mark.parametrize("name", METHODS)
def test_a_bare_array_is_refused_by_name(name):
    with pytest.raises(bm.InputError, match=f"data for {name} must be .*Samples, not a list"):
        METHODS[name]([1, 2, 3], *["age"] * (name == "regress"))


def test_every_function_of_samples_is_among_those():
    functions = [getattr(bm, name) for name in bm.__all__]
    takers = {
        f for f in functions if inspect.isfunction(f) and "data" in inspect.signature(f).parameters
    }
    assert takers <= {*METHODS.values()}


def test_several_columns_are_refused_with_a_method_that_takes_them():
    with pytest.raises(bm.InputError, match=r"^el.compound takes one measurement.* not 2.*el.tilt"):
        bm.el.compound(VECTORS.z, VECTORS.x)


@pytest.mark.parametrize(
    ("name", "method", "found"),
    [
        ("el.tilt", bm.el.tilt, "3 censored values .1 x, 1 y, 1 unlabelled"),
        ("el.score_test", lambda data: bm.el.score_test(data, 0.5), "3 censored values"),
        ("el.compound", lambda data: bm.el.compound(data.z, data.x), "1 training, 1 mixture"),
    ],
)
def test_limits_are_refused_with_a_method_that_takes_them(name, method, found):
    with pytest.raises(bm.InputError, match=f"^{name} needs exact values.*{found}.*`analyze`"):
        method(CENSORED)


@pytest.mark.parametrize("method", [bm.estimate_proportion, bm.compare, bm.el.tilt])
def test_a_share_needs_a_mixture(method):
    with pytest.raises(bm.InputError, match="needs unlabelled data"):
        method(bm.ThreeSamples([1, 2], [3, 4], []))


@pytest.mark.parametrize(
    "data",
    [
        bm.Samples({"healthy": [0, 1, 2]}, [1, 5, 6]),
        bm.Samples({"ill": None, "healthy": [0, 1, 2]}, [1, 5, 6]),
        bm.ThreeSamples([0, 1, 2], None, [1, 5, 6], names=("healthy", "ill")),
    ],
)
def test_one_labelled_group_is_sent_to_the_methods_that_take_it(data):
    remedies = r'`analyze` or `estimate_proportion` with trust="healthy".*el\.compound'
    with pytest.raises(bm.InputError, match=f"^el.tilt needs labelled rows.*{remedies}"):
        bm.el.tilt(data)
    assert bm.estimate_proportion(data, trust="healthy").proportions


def test_no_labelled_group_is_refused_too():
    with pytest.raises(bm.InputError, match="needs labelled rows of every group"):
        bm.el.tilt(bm.Samples({"ill": None, "healthy": None}, [1, 5, 6]))
