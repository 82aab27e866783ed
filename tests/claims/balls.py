"""Numbers: a Fraction where one is exact, and otherwise a Ball that encloses the value."""

import math
from fractions import Fraction

import mpmath
from mpmath.libmp import from_rational, libmpi

BITS = 256
_EXACT_BITS = 4000  # a longer product or power becomes a ball
_HUGE = 10**40  # too large an argument for exp, sin or floor

mp = mpmath.MPContext()
mp.prec = BITS


class NoValue(Exception):
    """The term is undefined at the point."""


class Unsure(Exception):
    """The judge cannot tell. This never counts against a verdict."""


def _operators(work):
    def forward(left, right):
        return Ball(work(left.ends, ball(right).ends, BITS))

    return forward, lambda right, left: forward(ball(left), right)


class Ball:
    """An interval with outward rounding, which mixes with fractions."""

    def __init__(self, ends):
        self.ends = ends

    __add__, __radd__ = _operators(libmpi.mpi_add)
    __sub__, __rsub__ = _operators(libmpi.mpi_sub)
    __mul__, __rmul__ = _operators(libmpi.mpi_mul)

    def __neg__(self):
        return Ball(libmpi.mpi_neg(self.ends))

    def __abs__(self):
        return Ball(libmpi.mpi_abs(self.ends))


PI = Ball(libmpi.mpi_pi(BITS))


def is_exact(x):
    return not isinstance(x, Ball)


def ball(x):
    if not is_exact(x):
        return x
    return Ball(tuple(from_rational(x.numerator, x.denominator, BITS, way) for way in "fc"))


def ends(x):
    return [mp.make_mpf(end) for end in ball(x).ends]


def between(low, high):
    return Ball((mp.mpf(low)._mpf_, mp.mpf(high)._mpf_))


def widened(x, error):
    return x + between(-error, error) if error else x


def middle(x):
    return mp.mpf(x.numerator) / x.denominator if is_exact(x) else sum(ends(x)) / 2


def radius(x):
    return 0 if is_exact(x) else (ends(x)[1] - ends(x)[0]) / 2


def least(x):
    """A lower bound of |x|."""
    return ends(abs(x))[0]


def most(x):
    """An upper bound of |x|."""
    return ends(abs(x))[1]


def sign(x):
    if is_exact(x):
        if x == 0:
            return 0
        return 1 if x > 0 else -1
    low, high = ends(x)
    if low <= 0 <= high:
        raise Unsure("too near to zero")
    return 1 if low > 0 else -1


def whole(x):
    if not is_exact(x) or x.denominator != 1:
        raise Unsure("not a whole number")
    return int(x)


def times(x, y):
    if x == 0 or y == 0:
        return Fraction(0)
    product = x * y
    is_long = is_exact(product) and _height(product).bit_length() > _EXACT_BITS
    return ball(product) if is_long else product


def divide(x, y):
    if sign(y) == 0:
        raise NoValue("division by zero")
    if is_exact(y):
        return x * (1 / Fraction(y))
    return times(x, Ball(libmpi.mpi_div(ball(1).ends, y.ends, BITS)))


def _enclosed(work, x):
    if most(x) > _HUGE:
        raise Unsure("too large")
    return Ball(work(ball(x).ends, BITS))


def exp(x):
    return Fraction(1) if x == 0 else _enclosed(libmpi.mpi_exp, x)


def sin(x):
    return Fraction(0) if x == 0 else _enclosed(libmpi.mpi_sin, x)


def cos(x):
    return Fraction(1) if x == 0 else _enclosed(libmpi.mpi_cos, x)


def log(x):
    if sign(x) <= 0:
        raise NoValue("the logarithm of a number that is not positive")
    return Fraction(0) if x == 1 else Ball(libmpi.mpi_log(ball(x).ends, BITS))


def factorial(x):
    if whole(x) < 0:
        raise NoValue("the factorial of a negative number")
    return Fraction(math.factorial(int(x))) if x < 300 else _enclosed(libmpi.mpi_factorial, x)


def floor(x):
    if is_exact(x):
        return Fraction(math.floor(x))
    if most(x) > _HUGE or len(found := {int(mp.floor(end)) for end in ends(x)}) > 1:
        raise Unsure("too near to a step")
    return Fraction(found.pop())


def larger(x, y):
    try:
        return x if sign(x - y) > 0 else y
    except Unsure:
        return between(*map(max, ends(x), ends(y)))


def power(base, exponent):
    """0^0 is 1, and a fractional power needs a positive base, or 0 to a positive power."""
    if is_exact(exponent) and exponent.denominator == 1:
        return _whole_power(base, int(exponent))
    if sign(base) == 0 and sign(exponent) > 0:
        return base
    if sign(base) < 0 and not is_exact(exponent):
        floor(exponent)  # unsure if it may be whole
    if sign(base) <= 0:
        raise NoValue("a fractional power of a base that is not positive")
    if is_exact(base) and is_exact(exponent) and (root := _root(base, exponent.denominator)):
        return _whole_power(root, exponent.numerator)
    return exp(times(exponent, log(base)))


def _whole_power(base, count):
    if count <= 0:
        return divide(Fraction(1), _whole_power(base, -count)) if count else Fraction(1)
    if base in (0, 1, -1):
        return base ** (2 - count % 2)
    if is_exact(base) and count * _height(base).bit_length() < _EXACT_BITS:
        return base**count
    if count < 1000:
        return Ball(libmpi.mpi_pow_int(ball(base).ends, count, BITS))
    return sign(base) ** (count % 2) * exp(count * log(abs(base)))


def _height(x):
    return max(abs(x.numerator), x.denominator)


def _root(x, degree):
    """The exact root of a positive fraction, if it has one that is easy to find."""
    if degree > 12 or _height(x) > 10**15:
        return None
    root = Fraction(*(round(part ** (1 / degree)) for part in x.as_integer_ratio()))
    return root if root**degree == x else None
