"""Generated source, loaded and run over arrays a chunk at a time."""

import math
import os
import sys
import types
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from symmakeham.errors import InputError, import_extra
from symmakeham.notation.meanings import SMOOTH
from symmakeham.notation.names import suggestion

Arrays = Sequence[np.ndarray]
BACKENDS = ("numpy", "numba")
_LIBRARY = ["expm1", "log1p", "lgamma", *(each.name for each in SMOOTH.values() if each.compiles)]


def check_backend(backend: str) -> None:
    if backend not in BACKENDS:
        raise InputError(
            'The back end is "numpy" or "numba", '
            f"not {backend!r}.{suggestion(str(backend), BACKENDS)} "
            'For Python, C or Excel text, use .source("c") and the like.'
        )
    if backend == "numba":
        import_extra("numba", "fast")


def code_style(backend: str) -> str:
    """With its compiler switched off, Numba runs plain Python, where NumPy's code is faster."""
    is_compiling = backend == "numba" and not import_extra("numba", "fast").config.DISABLE_JIT
    return "numba" if is_compiling else "numpy"


@lru_cache(maxsize=256)
def load(source: str) -> dict[str, Any]:
    """Run source that this package generated. No text of a user's reaches it as code."""
    namespace: dict[str, Any] = {}
    exec(compile(source, "<generated>", "exec"), namespace)
    return namespace


def _in_threads(share: Callable[[], None], count: int) -> None:
    """Where no thread can start, the caller's does all the work."""
    others = []
    with ThreadPoolExecutor(count - 1) as pool:
        with suppress(RuntimeError):
            for _ in range(count - 1):
                others.append(pool.submit(share))
        share()
        for each in others:
            each.result()


class Engine:
    """`chunk` rows at a time keep the working arrays in the cache."""

    chunk = 24_000

    def __init__(self, source: str, inputs: int, outputs: int) -> None:
        self.namespace, self.inputs, self.outputs = load(source), inputs, outputs

    def threads(self) -> int:
        return 1

    @cached_property
    def quick(self) -> Callable[..., None]:
        return self.namespace["quick"]

    def careful(self, columns: Arrays, one_row: Callable[..., Any]) -> np.ndarray:
        """The outputs as the rows of a matrix."""
        if len(columns[0]) < 24:  # array operations only pay off on more rows than this
            found = [
                one_row(*row) for row in zip(*(each.tolist() for each in columns), strict=True)
            ]
            return np.array(found).reshape(-1, self.outputs).T
        results = self.namespace["careful"](*columns)
        return np.array(
            np.broadcast_arrays(columns[0], *(results if self.outputs > 1 else [results]))[1:]
        )

    def sweep(self, arrays: Arrays, outputs: int, work: Callable[[Arrays, Arrays], None]) -> Arrays:
        """Broadcast the arrays, and call `work(inputs, outputs)` on each chunk."""
        # Before NumPy 2.3, the iterator leaves its buffer unfilled when it casts a lone value.
        arrays = [array.astype(float) if array.size == 1 else array for array in arrays]
        # One block, which the allocator can hand out again without touching fresh pages.
        results = list(np.empty((outputs, *np.broadcast_shapes((1,), *(a.shape for a in arrays)))))
        access: Any = [["readonly", "contig", "aligned"]] * len(arrays) + [
            ["writeonly", "contig"]
        ] * outputs
        iterator = np.nditer(
            [*arrays, *results],
            ["external_loop", "buffered", "ranged", "delay_bufalloc", "zerosize_ok"],
            access,
            op_dtypes=[np.float64] * (len(arrays) + outputs),
            casting="same_kind",
            buffersize=self.chunk,
        )
        size = iterator.itersize
        wanted = size // (2 * self.chunk)
        threads = min(self.threads(), wanted) if wanted > 1 else 1
        starts = iter(range(0, size, self.chunk))  # a thread that is held up takes fewer

        def share() -> None:
            own: Any  # the stubs take its range to be read-only
            with iterator.copy() as own, np.errstate(all="ignore"):
                for start in starts:
                    own.iterrange = (start, min(start + self.chunk, size))
                    for chunk in own:
                        work(chunk[: len(arrays)], chunk[len(arrays) :])

        with iterator:
            if threads > 1:
                _in_threads(share, threads)
            elif size:
                share()
        return results


class NumbaEngine(Engine):
    """Threads share the rows: the kernels release the interpreter's lock."""

    chunk = 32_768

    def __init__(self, source: str, inputs: int, outputs: int) -> None:
        super().__init__(source, inputs, outputs)
        self.numba = import_extra("numba", "fast")
        self.vector_math = import_extra("symmakeham.numeric.vector_math")

    def threads(self) -> int:
        """As `numba.set_num_threads` left it. To ask sooner would start Numba's own pool."""
        pool = sys.modules.get("numba.np.ufunc.parallel")
        if getattr(pool, "_is_initialized", False):
            return int(self.numba.get_num_threads())
        asked = os.environ.get("NUMBA_NUM_THREADS", "")
        return int(asked) if asked.isdecimal() else int(self.numba.config.NUMBA_NUM_THREADS)

    def _jit(self, name: str, library: dict[str, Any], *signature: Any) -> Any:
        scope = {**self.namespace, "choose": self.vector_math.choose, **library}
        function = types.FunctionType(self.namespace[name].__code__, scope, name)
        # Fused multiply-adds would undo the exact cancellations that the careful code relies on.
        options = {**self.vector_math.OPTIONS, **({"fastmath": False} if name == "careful" else {})}
        return self.numba.njit(*signature, **options)(function)

    @cached_property
    def quick(self) -> Callable[..., None]:
        numba = self.numba
        given = numba.types.Array(numba.float64, 1, "C", readonly=True)
        signature = numba.void(
            *[given] * self.inputs, *[numba.float64[::1]] * self.outputs, numba.boolean[::1]
        )
        library = {name: getattr(self.vector_math, name, getattr(math, name)) for name in _LIBRARY}
        return self._jit("quick", library, signature)

    @cached_property
    def jitted(self) -> Any:
        library = {name: getattr(math, name) for name in _LIBRARY}
        return self._jit("careful", library, (self.numba.float64,) * self.inputs)

    @cached_property
    def _by_rows(self) -> Any:
        arguments = ", ".join(f"columns[{place}, row]" for place in range(self.inputs))
        source = (
            "def by_rows(columns, results):\n    for row in range(columns.shape[1]):\n"
            f"        results[:, row] = careful({arguments})"
        )
        function = types.FunctionType(load(source)["by_rows"].__code__, {"careful": self.jitted})
        return self.numba.njit(nogil=True)(function)

    def careful(self, columns: Arrays, one_row: Callable[..., Any]) -> np.ndarray:
        if len(columns[0]) < 24 and "jitted" not in vars(
            self
        ):  # a few rows are not worth compiling for
            return super().careful(columns, one_row)
        results = np.empty((self.outputs, len(columns[0])))
        self._by_rows(np.array(columns), results)
        return results


@lru_cache(maxsize=128)
def engine(source: str, backend: str, inputs: int, outputs: int) -> Engine:
    """One for each source, so that a worker compiles a function once however often it is sent."""
    return (NumbaEngine if backend == "numba" else Engine)(source, inputs, outputs)
