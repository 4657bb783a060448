"""What the installed package offers to programs, as lists of facts that can only grow.

This runs against old releases too, so it uses nothing but public names.
"""

import dataclasses
import inspect
import json
import pkgutil
from functools import cache, cached_property
from importlib import import_module
from pathlib import Path

import click
import numpy as np
from click.testing import CliRunner

import bayesmix as bm
from bayesmix.cli import main

CASES = Path(__file__).parents[1] / "cases"
MODULES = ("", ".el", ".examples", ".families", ".plots", ".samplers", ".studies")
# The manual shows these, or pyproject.toml names them.
DEEP_NAMES = (
    "bayesmix.cli:main",
    "bayesmix.model.batch_likelihood:log_posteriors",
    "bayesmix.model.likelihood:expit",
    "bayesmix.model.problem:prepare",
    "bayesmix.samplers.base:Draws",
    "bayesmix.samplers.base:Posterior",
    "bayesmix.samplers.base:Settings",
    "bayesmix.samplers.base:run_chains",
)
# Attributes that the reference says may change.
INTERNAL = ("state", "standard", "bayesmix.Sample.design")
_TABLE = "--value value --group group --groups A B"
COMMANDS = {
    "analyze": f"analyze base.csv {_TABLE} --resamples 19 --cutoff 0.5",
    "analyze, two mixtures": "analyze --groups A B unknown_label.csv --value value --group group "
    "--mixture C --mixture -1 --resamples 19",
    "analyze --by": f"analyze faults/two_by.csv {_TABLE} --by site --resamples 19",
    "analyze --trend": f"analyze faults/two_by.csv {_TABLE} --by year --trend --drift 1 "
    "--resamples 19",
    "analyze --threshold": f"analyze base.csv {_TABLE} --threshold 40 --prior 2 3 --resamples 19",
    "analyze --trust": f"analyze base.csv {_TABLE} --trust A --resamples 19",
    "analyze --weight": f"analyze faults/two_by.csv {_TABLE} --labelled subsample --weight year "
    "--stratum site --resamples 19",
    "attributable --by": "attributable faults/two_by.csv --fever group --density value --mixture B "
    "--training A --by site --resamples 19",
    "compare": f"compare missing_values.csv {_TABLE} --resamples 19",
    "attributable": "attributable base.csv --fever group --density value --mixture B "
    "--training A --resamples 19",
    "attributable --counts": "attributable --counts 264 53 144 63",
    "scan": "scan faults/cross_clean.csv --permutations 19",
    "power": "power --location 3 0 --labelled 20,40 --unlabelled 20,40 --replicates 20 --workers 1",
    "study": "study zhang --replicates 2 --workers 1",
    "study, the list": "study",
}


def python_facts():
    """Names, parameters, defaults, and the attributes of results."""
    facts = {f"{name} exists" for name in DEEP_NAMES if pkgutil.resolve_name(name)}
    for module in map(import_module, (f"bayesmix{suffix}" for suffix in MODULES)):
        for name in module.__all__:
            facts.update(_describe(f"{module.__name__}.{name}", getattr(module, name)))
    for kind in bm.BayesmixWarning.__subclasses__():
        assert getattr(bm.warnings, kind.__name__) is kind
        facts.add(f"bayesmix.warnings.{kind.__name__} has the kind {kind.kind}")
    for name, result in _results().items():
        facts.update(_members(name, type(result)))
    return facts


def output_facts():
    """The keys of dictionaries, the columns of frames, and the variables of draws."""
    results, facts = _results(), set()
    for name, result in results.items():
        if hasattr(result, "to_dict"):
            facts.update(_keys(f"{name}.to_dict()", result.to_dict()))
    fit, tilt = results["fit()"], results["el.tilt()"]
    comparison = bm.compare(fit.data, n_resamples=19, rng=0)
    frames = {
        "compare()": comparison,
        "fit().summary()": fit.summary(),
        "el.scan().table()": results["el.scan()"].table(),
        "studies.run().to_frame()": results["studies.run()"].to_frame(),
        "studies.power().to_frame()": results["studies.power()"].to_frame(),
        "examples.penguins_table()": bm.examples.penguins_table(),
    }
    facts.update(f"{name} has the column {c}" for name, frame in frames.items() for c in frame)
    for name in ("compare()", "fit().summary()"):
        facts.update(f"{name} has the row {row}" for row in frames[name].index)
    facts.update(_keys("compare().attrs", comparison.attrs))
    facts.update(_keys("fit().sampler", dict(fit.sampler)))
    for name in ("el.tilt()", "el.compound()"):
        facts.update(_keys(f"{name}.standard_errors()", results[name].standard_errors()))
    draws = {
        "fit().to_idata()": fit.to_idata(posterior_predictive=True, log_likelihood=True),
        "analyze().fit.idata": results["analyze()"].fit.idata,
        "el.tilt().bootstrap()": tilt.bootstrap(n_resamples=5, rng=0),
        "el.compound().bootstrap()": results["el.compound()"].bootstrap(n_resamples=5, rng=0),
    }
    for name, idata in draws.items():
        for group in idata:
            for variable, array in idata[group].data_vars.items():
                facts.add(f"{name}.{group} has {variable}({', '.join(array.dims)})")
    return facts


def command_facts():
    """Commands, flags, choices and defaults."""
    facts = set()
    for name in main.list_commands(None):
        facts.add(f"bayesmix {name} exists")
        for parameter in main.get_command(None, name).params:
            about = parameter.to_info_dict()
            for flag in () if about.get("hidden") else parameter.opts:
                subject = f"bayesmix {name} {flag}"
                facts.add(f"{subject} {'is a switch' if about.get('is_flag') else 'takes a value'}")
                facts.update([f"{subject} can be repeated"] * parameter.multiple)
                if isinstance(parameter.default, str | float | tuple) or (
                    type(parameter.default) is int
                ):
                    facts.add(f"{subject} defaults to {parameter.default!r}")
                if isinstance(parameter.type, click.Choice):
                    facts.update(f"{subject} accepts {c}" for c in parameter.type.choices)
    return facts


def json_facts():
    """The path and the type of everything that the commands print with ``--json``."""
    facts = set()
    for name, line in COMMANDS.items():
        words = [str(CASES / word) if word.endswith(".csv") else word for word in line.split()]
        result = CliRunner().invoke(main, [*words, "--json"], catch_exceptions=False)
        assert result.exit_code == 0, result.stderr
        printed = json.loads(result.stdout)
        facts.update([f"{name}: format is {printed['format']}", *_keys(f"{name}: ", printed)])
    return facts


FACTS = {"python": python_facts, "output": output_facts, "flags": command_facts, "json": json_facts}


@cache
def _results():
    """One of each thing that the public functions return, by the call that gives it."""
    data, quick = bm.examples.penguins(), {"n_resamples": 19, "rng": 0}
    waves = bm.ThreeSamples(data.x, data.y, {"early": data.z, "late": data.z}, names=data.names)
    levels = np.random.default_rng(0).normal([[6], [6], [9]], 1.5, (3, 40))
    cases, controls = np.r_[np.zeros(30), levels[1], levels[2]], np.r_[np.zeros(30), levels[0]]
    cross = bm.el.read_cross(CASES / "faults" / "cross_clean.csv")
    fit, tilt, scan = bm.fit(data, rng=0), bm.el.tilt(data), bm.el.scan(cross, **quick)
    test, compound = bm.homogeneity_test(data, **quick), bm.el.compound(cases, controls, **quick)
    few = {"n_replicates": 20, "rng": 0, "workers": 1}
    study = bm.studies.coverage(data, sizes=(10, 10, 20), proportions=0.5, **few)
    plan = bm.studies.power(location=(3, 0), labelled=20, unlabelled=20, **few)
    weighted = bm.Sample(data.z.values, counts=data.z.counts, weights=data.z.values)
    periods = bm.Samples(data.groups, {"1": data.y, "2": data.x})
    share = bm.estimate_proportion(periods, drift=0.1, threshold=5000)
    survey = bm.estimate_proportion(bm.Samples(data.groups, weighted))
    birds = bm.examples.penguins_table()
    birds = bm.read_table(birds, value=["body_mass_g", "bill_depth_mm"], group="sex")
    accuracy = bm.estimate_proportion(birds).accuracy
    return {
        "analyze()": bm.analyze(waves, **quick),
        "estimate_proportion()": bm.estimate_proportion(waves),
        "estimate_proportion().accuracy": accuracy,
        "estimate_proportion().accuracy.columns[name]": accuracy.columns["body_mass_g"],
        "estimate_proportion().design": survey.design,
        "estimate_proportion().design.total": survey.design.total,
        "estimate_proportion().sensitivity": share.sensitivity,
        "estimate_proportion().sensitivity.flips[0]": share.sensitivity.flips[0],
        "estimate_proportion().threshold": share.threshold,
        "estimate_proportion().trend": share.trend,
        "fit()": fit,
        "fit().diagnostics": fit.diagnostics,
        "fit().settings": fit.settings,
        "homogeneity_test()": test,
        "homogeneity_test().effects[0]": test.effects[0],
        "homogeneity_test().pvalue": test.pvalue,
        "maximum_likelihood()": bm.maximum_likelihood(data),
        "el.tilt()": tilt,
        "el.tilt().cdfs()[name]": tilt.cdfs()["male"],
        "el.tilt().basis_test()": tilt.basis_test(),
        "el.compound()": compound,
        "el.compound().accuracy()[0]": compound.accuracy([7], **quick)[0],
        "el.compound().posterior": compound.posterior,
        "el.score_test()": bm.el.score_test(data, 0.5, **quick),
        "el.read_cross()": cross,
        "el.scan()": scan,
        "el.scan().peaks[0]": scan.peaks[0],
        "studies.run()": study,
        "studies.run().cells[0]": study.cells[0],
        "studies.run().cells[0].figures[name]": study.cells[0].figures["width"],
        "studies.power()": plan,
        "studies.power().sizes[0]": plan.sizes[0],
    }


def _describe(name, value):
    yield f"{name} exists"
    if inspect.isclass(value):
        bases = (base for base in value.__mro__ if base.__module__ == "builtins")
        yield from (f"{name} is a {base.__name__}" for base in bases if base is not object)
        yield from _members(name, value)
    # Only the functions make results, so a result may gain a field that has no default.
    is_built = dataclasses.is_dataclass(value) and not hasattr(value, "_repr_html_")
    if inspect.isfunction(value) or (inspect.isclass(value) and is_built):
        yield from _parameters(name, inspect.signature(value).parameters.values())


def _members(name, cls):
    fields = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ()
    members = {field.name: None for field in fields}
    for base in reversed(cls.__mro__):
        if base.__module__.startswith("bayesmix"):
            members |= dict.fromkeys(vars(base).get("__annotations__", ())) | dict(vars(base))
    for member, value in members.items():
        if member.startswith("_") or member in INTERNAL or f"{name}.{member}" in INTERNAL:
            continue
        if inspect.isfunction(value) and not isinstance(value, cached_property):
            yield f"{name}.{member}() exists"
            _, *parameters = inspect.signature(value).parameters.values()
            yield from _parameters(f"{name}.{member}()", parameters)
        else:
            yield f"{name}.{member} exists"


def _parameters(name, parameters):
    for position, parameter in enumerate(parameters):
        if parameter.name.startswith("_") or parameter.name in INTERNAL:
            continue
        if parameter.kind != parameter.KEYWORD_ONLY:
            yield f"{name} takes {parameter.name} in place {position + 1}"
        if parameter.kind != parameter.POSITIONAL_ONLY:
            yield f"{name} takes {parameter.name} by name"
        if (default := parameter.default) is parameter.empty:
            yield f"{name} requires {parameter.name}"
        else:
            yield f"{name} defaults {parameter.name} to {getattr(default, '__name__', default)!r}"


def _keys(path, value):
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key} exists"
            yield from _keys(f"{path}.{key}", item)
    elif isinstance(value, list | tuple):
        yield f"{path} is a list"
        for item in value:
            yield from _keys(f"{path}[]", item)
    elif isinstance(value, str | bool):
        yield f"{path} is {'text' if isinstance(value, str) else 'true or false'}"
    elif value is not None:
        yield f"{path} is a number"
