import dataclasses
import subprocess
import sys
import textwrap
from functools import partial

import pytest

import bayesmix as bm
from bayesmix.studies import Cell, Study, resampling, run
from bayesmix.studies.engine.digest import released
from bayesmix.studies.engine.fingerprint import Fingerprint

IMPORTS = """
import dataclasses, datetime, decimal, enum, functools, types
import numba, numpy as np, pandas as pd, xarray as xr, bayesmix as bm
from scipy import interpolate, sparse, stats
"""
# Each makes T, which differs with N.
GLOBALS = {
    "number": "T = N",
    "list": "T = [[N]]",
    "set": "T = {'a', 'b', N}",
    "array": "T = np.full(3, N)",
    "dtype": "T = np.zeros(3, ['i8', 'f8'][N - 1])",
    "mask": "T = np.ma.masked_equal([1, 2], N)",
    "frame": "T = pd.DataFrame({'v': [N], 'w': ['a'], 'd': pd.to_datetime(['2020-01-01'])})",
    "column name": "T = pd.DataFrame({f'v{N}': [1.0]})",
    "index": "T = pd.Series([1.0], index=[N])",
    "coordinate": "T = xr.Dataset({'v': ('t', [1.0])}, {'t': [N]})",
    "frozen distribution": "T = stats.norm(N)",
    "keyword of one": "T = stats.gamma(2, scale=N)",
    "kind of one": "T = [stats.norm, stats.logistic][N - 1]()",
    "method of one": "T = stats.norm(N).rvs",
    "histogram": "T = stats.rv_histogram(([1, N], [0, 1, 2]))()",
    "multivariate": "T = stats.multivariate_normal([0, 0], N)",
    "newer distribution": "T = stats.Normal(mu=N)",
    "spline": "T = interpolate.CubicSpline([0, 1, 2], [0, N, 0])",
    "sparse": "T = sparse.csr_array([[0, N]])",
    "date": "T = datetime.date(2020, 1, N)",
    "decimal": "T = decimal.Decimal(N)",
    "namespace": "T = types.SimpleNamespace(n=N)",
    "enum": "T = enum.Enum('E', {'a': N}).a",
    "samples": "T = bm.ThreeSamples([0, N], [2], [3])",
    "family": "T = bm.families.from_scipy(stats.skewnorm(N), name='skewed')",
    "sampler": "T = bm.samplers.ABC(epsilon=N)",
    "our function": "T = [bm.fit, bm.el.tilt][N - 1]",
    "imported function": "T = [stats.ttest_ind, stats.ks_2samp][N - 1]",
    "helper": "def T(): return N",
    "recursion": "def T(): return T() + N",
    "keyword": "def T(): return dict(aN=1)",
    "cached helper": "@functools.cache\ndef T(): return N",
    "compiled helper": "@numba.njit\ndef T(): return N",
    "vectorised helper": "@np.vectorize\ndef T(x): return N",
    "private attribute": "class C:\n def __init__(self, n): self._n = n\nT = C(N)",
    "slot": "class C:\n __slots__ = ['n']\nT = C(); T.n = N",
    "method": "class C:\n def draw(self): return N\nT = C()",
    "inherited property": "class B:\n n = property(lambda self: N)\nclass T(B): pass",
    "dataclass": "@dataclasses.dataclass\nclass C:\n n: int = N\nT = C()",
    "module": "T = types.ModuleType('mine'); T.n = N; T.T = T",
}
REPLICATE = "def f(rng): return T.n, T.T"


def fingerprint(value):
    return Fingerprint().of(value)


def script(text, n=1, replicate=REPLICATE):
    names = {"__name__": "a_users_script", "N": n}
    exec(f"{IMPORTS}{text.replace('aN', f'a{n}')}\n{replicate}", names)
    return names["f"]


@pytest.mark.parametrize("text", GLOBALS.values(), ids=GLOBALS)
def test_a_changed_global_is_seen_and_an_equal_one_is_not(text):
    digest = Fingerprint()
    assert digest.of(script(text)) == fingerprint(script(text)) != fingerprint(script(text, 2))
    assert not digest.unseen


@pytest.mark.parametrize("name", [name for name in GLOBALS if name != "module"])
def test_so_too_in_a_closure(name):
    held = partial(script, GLOBALS[name], replicate="f = (lambda t: lambda rng: t)(T)")
    assert fingerprint(held()) == fingerprint(held()) != fingerprint(held(2))


def test_the_digest_is_the_same_in_every_process():
    code = f"from {__name__} import *; print([fingerprint(script(t)) for t in GLOBALS.values()])"
    printed = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert printed.stdout.strip() == str([fingerprint(script(text)) for text in GLOBALS.values()])


def test_docstrings_unused_names_and_filled_caches_do_not_count():
    plain = fingerprint(script("T = 1"))
    assert fingerprint(script("T = 1; n = 2; U = 3")) == plain
    assert fingerprint(script("T = 1", replicate="def f(rng):\n 'Why.'\n return T.n, T.T")) == plain
    text = """
        class C:
            _cache = {}
            size = functools.cached_property(lambda self: 3)
        T = C(), stats.norm(1), stats.Normal(mu=1), pd.DataFrame({'v': [1.0]}), bm.families.gumbel
    """
    replicate = script(textwrap.dedent(text))
    before, (mine, frozen, newer, frame, family) = (
        fingerprint(replicate),
        replicate.__globals__["T"],
    )
    mine._cache[mine.size] = frozen.rvs(), newer.mean(), frame.v.mean(), family.quantile(0.5)
    assert fingerprint(replicate) == before


def test_our_own_functions_can_be_edited_and_renamed(monkeypatch):
    def design():
        return partial(resampling._replicate, resampling._with_generator(bm.estimate_proportion))

    before = fingerprint(design())
    monkeypatch.setattr(resampling._replicate, "__code__", resampling.judge.__code__)
    monkeypatch.setattr(resampling._replicate, "__name__", "_renamed")
    monkeypatch.setattr(bm.estimate_proportion.__wrapped__, "__code__", bm.fit.__wrapped__.__code__)
    digest = Fingerprint()
    assert digest.of(design()) == before
    assert not digest.has_bytecode


def test_a_new_field_counts_only_when_it_is_set():
    @dataclasses.dataclass(frozen=True, kw_only=True)
    class Later(bm.samplers.PyMC):
        __module__, __qualname__ = bm.samplers.PyMC.__module__, "PyMC"
        thin: int = 1

    assert fingerprint(Later()) == fingerprint(bm.samplers.PyMC()) != fingerprint(Later(thin=2))


@pytest.mark.parametrize("cls", [bm.Sample, bm.ThreeSamples, bm.samplers.ABC, bm.samplers.PyMC])
def test_no_field_of_an_input_escapes_the_digest(cls):
    named = released()["classes"][f"{cls.__module__}:{cls.__name__}"]["fields"]
    if cls is bm.ThreeSamples:  # its groups enter as x and y, and its columns are only names
        named = [*named, "groups", "columns"]
    for field in dataclasses.fields(cls):
        assert field.name in named or field.default is not dataclasses.MISSING


def resume(replicate, path):
    return run(Study("S", [Cell({}, replicate)]), n_replicates=3, rng=1, workers=1, checkpoint=path)


def test_a_checkpoint_gives_no_stale_mean_of_a_changed_table(tmp_path):
    mean = partial(script, GLOBALS["frame"], replicate="f = lambda rng: {'m': T.v[0]}")
    for _ in range(2):
        result = resume(mean(1), tmp_path / "c")
        assert (result.cells[0].figures["m"].value, result.warnings) == (1, ())
    with pytest.raises(bm.InputError, match=r"cells, code or data differ\. Give"):
        resume(mean(100), tmp_path / "c")


def test_a_change_of_python_is_named(tmp_path):
    path = tmp_path / "c"
    resume(lambda rng: {"m": 1}, path)
    path.write_text(path.read_text().replace('"python":"3.', '"python":"4.'))
    with pytest.raises(bm.InputError, match=r"Code from Python 4\."):
        resume(lambda rng: {"m": 2}, path)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("import click; T = click.Group()", "T (a Group)"),
        ("import threading; T = threading.Lock()", "a lock"),
    ],
)
def test_what_cannot_be_hashed_is_named_on_resuming(tmp_path, text, name):
    replicate = script(text, replicate="f = lambda rng: {'m': T is None}")
    assert resume(replicate, tmp_path / "c").warnings == ()
    (warning,) = resume(replicate, tmp_path / "c").warnings
    assert f"cannot tell whether {name}" in warning.message
