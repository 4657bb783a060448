from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numba
import numpy as np

from bayesmix.core.compiling import attending_compiler
from bayesmix.core.linalg import dot
from bayesmix.core.progress import reporting_to


def test_a_compilation_in_any_thread_is_one_task_and_a_compiled_call_is_none():
    @numba.njit
    def square(values):
        return dot(values, values)

    seen = []

    @contextmanager
    def listener(label, total):
        seen.append((label, total))
        yield None
        seen.append("closed")

    with reporting_to(listener), attending_compiler(), ThreadPoolExecutor(1) as pool:
        assert [pool.submit(square, np.arange(3)).result() for _ in range(2)] == [5, 5]
    assert seen == [("Compiling, this time only", None), "closed"]
