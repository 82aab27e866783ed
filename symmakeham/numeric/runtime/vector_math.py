"""Elementary functions in plain arithmetic, for Numba.

A call to the C library stops LLVM from vectorising a loop. These inline into it. Each is good
to about one unit in the last place; outside its range it gives NaN or an infinity, and that row
is computed again with the C library.
"""

import math
from typing import Any

import numba
import numpy as np

from symmakeham.numeric.programs.angles import PI_PARTS

OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
_inlined = numba.njit(forceinline=True, **OPTIONS)

_LN2_HIGH = math.floor(math.log(2) * 2**32) / 2**32
_LN2_LOW = 1.9082149292705877e-10  # log(2) - _LN2_HIGH
_ROUNDER = 1.5 * 2**52  # adding it leaves the nearest integer in the low bits
_ONE_BITS = 1023 << 52
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_HALF_PI = tuple(part / 2 for part in PI_PARTS)
# Taylor coefficients, the highest first.
_EXP = tuple(1 / math.factorial(k) for k in range(13, 1, -1))
_ATANH = tuple(2 / k for k in range(21, 1, -2))
_SHORT_ATANH, _SHORT_REACH = _ATANH[2:], 0.12  # enough for rates from -21% to 27%
_BLOCK = 1024
_SINE = tuple((-1) ** (k // 2) / math.factorial(k) for k in range(17, 1, -2))
_COSINE = tuple((-1) ** (k // 2) / math.factorial(k) for k in range(16, 1, -2))


@numba.extending.intrinsic
def choose(typing: Any, condition: Any, yes: Any, no: Any) -> Any:
    """A select instruction, where `if` would make a branch."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(*args)

    return numba.float64(numba.boolean, numba.float64, numba.float64), build


@_inlined
def _polynomial(coefficients: Any, x: float) -> float:
    """Horner's rule on the even and the odd terms apart, which halves the wait."""
    square, high, low = x * x, coefficients[0], coefficients[1]
    for place in range(2, len(coefficients), 2):
        high = high * square + coefficients[place]
        low = low * square + coefficients[place + 1]
    return high * x + low


@_inlined
def _reduced(x: float) -> tuple[float, float]:
    """2^k and exp(f) - 1, where x = k log 2 + f."""
    rounded = x * (1 / math.log(2)) + _ROUNDER
    k = rounded - _ROUNDER
    f = (x - k * _LN2_HIGH) - k * _LN2_LOW
    scale = np.int64((np.float64(rounded).view(np.int64) << 52) + _ONE_BITS).view(np.float64)
    return scale, f + f * f * _polynomial(_EXP, f)


@_inlined
def exp(x: float) -> float:
    scale, excess = _reduced(x)
    return choose(x < -708, 0.0, choose(x > 709, math.inf, scale * excess + scale))


@_inlined
def expm1(x: float) -> float:
    scale, excess = _reduced(x)
    return choose(x < -708, -1.0, choose(x > 709, math.inf, scale * excess + (scale - 1)))


@_inlined
def _logarithm(x: float, lost: float) -> float:
    """log(x + lost), from x = 2^k m with m near 1, and log m = 2 atanh((m - 1)/(m + 1))."""
    exponent = (np.float64(x).view(np.int64) - _ROOT_HALF_BITS) >> 52
    shrink = np.int64(_ONE_BITS - (exponent << 52)).view(np.float64)
    f = (x * shrink - 1) + lost * shrink
    s = f / (2 + f)
    near = f - s * (f - s * s * _polynomial(_ATANH, s * s))
    k = np.float64(np.int32(exponent))
    return choose((x > 1e-300) & (x < 1e300), k * _LN2_HIGH + (near + k * _LN2_LOW), math.nan)


@_inlined
def log(x: float) -> float:
    return _logarithm(x, 0.0)


@_inlined
def log1p(x: float) -> float:
    return _logarithm(1 + x, x - ((1 + x) - 1))


@_inlined
def log1p_of_each(rates: np.ndarray, forces: np.ndarray) -> None:
    """Ordinary rates need no reduction, and fewer terms. Blocks with another are done again."""
    for start in range(0, rates.size, _BLOCK):
        block, found, others = rates[start : start + _BLOCK], forces[start : start + _BLOCK], 0
        for row in range(block.size):
            x = block[row]
            s = x / (2 + x)
            found[row] = x - s * (x - s * s * _polynomial(_SHORT_ATANH, s * s))
            others += not abs(s) < _SHORT_REACH
        if others:
            for row in range(block.size):
                x = block[row]
                found[row] = choose(abs(x / (2 + x)) < _SHORT_REACH, found[row], log1p(x))


@_inlined
def _wave(x: float, quarters: int) -> float:
    rounded = x * (2 / math.pi) + _ROUNDER
    k = rounded - _ROUNDER
    f = ((x - k * _HALF_PI[0]) - k * _HALF_PI[1]) - k * _HALF_PI[2]
    quadrant = np.float64(rounded).view(np.int64) + quarters
    square = f * f
    sine = f + f * square * _polynomial(_SINE, square)
    value = choose((quadrant & 1) == 1, 1 + square * _polynomial(_COSINE, square), sine)
    return choose(abs(x) < 1e6, choose((quadrant & 2) == 2, -value, value), math.nan)


@_inlined
def sin(x: float) -> float:
    return _wave(x, 0)


@_inlined
def cos(x: float) -> float:
    return _wave(x, 1)
