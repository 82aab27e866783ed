"""Random terms, for the laws to be stated about."""

from fractions import Fraction

from tests.claims.trees import (
    Abs,
    Eq,
    KroneckerDelta,
    Max,
    Min,
    Mod,
    Piecewise,
    Product,
    Sum,
    ceiling,
    cos,
    exp,
    floor,
    fresh,
    function,
    log,
    name,
    node,
    sign,
    sin,
    sqrt,
    tree,
)

n, m, p, T, t, j, k, x, y, c, r, s, h, i = map(name, "nmpTtjkxycrshi")
B, C, Z, f = (function("call", label) for label in "BCZf")
HALF = Fraction(1, 2)


class Terms:
    """One claim's source of choices. It makes a mistake at most once, and only if it `errs`.

    `outer` is an index from 1 that the whole claim will be summed over, or None.
    """

    def __init__(self, pick, errs, outer=None):
        self.pick, self.errs, self.outer = pick, errs, outer

    def one(self, *options):
        """One of them. A function is called, so that only the chosen option is built."""
        chosen = self.pick.choice(options)
        chosen = chosen() if callable(chosen) else chosen
        return tree(chosen) if type(chosen) in (int, Fraction) else chosen

    def chance(self, share):
        return self.pick.random() < share

    def slip(self, right, *wrong):
        """What is right, or a plausible mistake for it."""
        if self.errs and self.chance(0.6):
            self.errs = False
            return self.one(*wrong)
        return self.one(right)

    def small(self):
        return self.one(1, 2, 2, 3)

    def real(self):
        return self.one(x, x, y, c, r, self.small, self.outer or HALF)

    def parameter(self):
        """Free of the names that calculus uses as variables."""
        return self.one(y, c, c, r, self.small, -1, HALF)

    def count(self):
        """At least 1."""
        return self.one(n, n, n, n, m, n + 1, 2 * n, n + m, 3, self.outer or n)

    def whole(self):
        return self.one(self.count, self.count, n - m, n - 2, 3 - n, -n, m * (n - 3), 0)

    def first(self):
        return self.one(1, 1, 1, 1, 0, 0, 2, -1, m, m + 1)

    def last(self):
        return self.one(self.count, self.count, self.count, n - 1, self.whole)

    def place(self, index):
        return self.one(index, index, index, index + 1, index - 1, 2 * index, n + 1 - index)

    def sequence(self, index):
        return self.pick.choice([C, C, Z])(self.place(index))

    def ratio(self):
        return self.one(x, 1 + r, 1 / (1 + r), 2, HALF, -1, -HALF, x / 2, (1 + c) / (1 + r))

    def relation(self, left, right):
        return node(self.one("<", "<=", ">", ">="), left, right)

    def term(self, depth=1):
        """Any term, in free names."""
        if depth <= 0:
            return self.one(self.real, self.real, self.real, n, m, C(self.one(1, n, k)))
        a, b = self.term(depth - 1), self.term(self.pick.randrange(depth))
        if self.chance(0.75):
            return self.one(a, a, a + b, a - b, a * b, a / b, a**2, -a, a + 1)
        return self.one(lambda: self.step(a, b), lambda: self.curve(a), self.total)

    def step(self, a, b):
        cases = Piecewise(a, self.relation(a, b), self.one(0, b))
        halved = self.one(a, a / 2)
        return self.one(
            Abs(a), sign(a), Min(a, b), Max(a, b), floor(halved), ceiling(halved), cases, Mod(a, 2)
        )

    def curve(self, a):
        return self.one(exp(a), log(a), sqrt(a), sin(a), cos(a), a**n, 2**a, log(1 + a**2))

    def total(self):
        index = name("q")
        return Sum(self.summand(index, 0), index, self.first(), self.last())

    def summand(self, index, depth=1):
        """A term in a whole index."""
        if depth <= 0:
            return self.one(
                *[lambda: self.sequence(index)] * 4,
                *[lambda: self.ratio() ** index] * 2,
                lambda: self.one(index, index**2, index + self.real(), 2 * index - 1),
                lambda: self.one(index, 1 / index, 1 / (index + self.real()), sin(index * x)),
                lambda: self.stair(index),
            )
        a, b = self.summand(index, depth - 1), self.summand(index, 0)
        return self.one(a, a, a, a * b, a + b, self.real() * a, a**2, lambda: self.running(index))

    def stair(self, index):
        edge = self.one(m, m, 2, n, x)
        cases = Piecewise(self.real(), self.relation(index, edge), self.one(0, index))
        return self.one(
            floor(index / 2),
            ceiling(index / 3),
            Mod(index, self.one(2, 3)),
            self.one(Min(index, edge), Max(index - edge, 0)),
            self.one(Abs(index - edge), sign(index - edge)),
            KroneckerDelta(index, edge),
            cases,
        )

    def running(self, index):
        """A sum or a product that has the index as a limit."""
        inner = fresh({index.label})
        body = self.summand(inner, 0)
        return self.one(
            Sum(body, inner, 1, index), Sum(body, inner, index, n), Product(body, inner, 1, index)
        )

    def fading(self, index):
        """A term whose infinite sum may converge."""
        weight = self.one(1, 1, index, index + 1, lambda: self.sequence(index), Mod(index, 2))
        geometric = self.one(weight * self.ratio() ** index, weight / (1 + r) ** index)
        return self.one(geometric, geometric, geometric, 1 / (index * (index + 1)), C(index))

    def smooth(self, u, depth=1):
        """A term in `u`, and its derivative wherever it has one."""
        a = self.parameter()
        if depth <= 0:
            power = self.one(2, 3, n)
            return self.one(
                (u, tree(1)),
                (u - a, tree(1)),
                (a * u + 1, a),
                (u**power, power * u ** (power - 1)),
                (f(u), node("Derivative", f(u), u)),
            )
        (v, dv), (w, dw) = self.smooth(u, depth - 1), self.smooth(u, 0)
        return self.one(
            (v, dv),
            lambda: (v + a * w, dv + self.slip(a * dw, dw)),
            lambda: (v * w, self.slip(dv * w + v * dw, dv * dw, dv * w)),
            lambda: (v / w, self.slip(dv * w - v * dw, v * dw - dv * w) / w**2),
            *[lambda: self._chained(v, dv)] * 5,
        )

    def _chained(self, v, dv):
        outer, slope, *slips = self.one(
            (exp(v), exp(v), v * exp(v - 1)),
            (log(v), 1 / v, -1 / v),
            (sin(v), cos(v), -cos(v)),
            (cos(v), -sin(v), sin(v)),
            (sqrt(v), 1 / (2 * sqrt(v)), 1 / sqrt(v)),
            (1 / v, -1 / v**2, 1 / v**2),
            (v ** (-n), -n * v ** (-n - 1), -n * v ** (1 - n)),
            (2**v, log(2) * 2**v, 2**v),
            (Abs(v), sign(v), 1),
            (v * Abs(v), 2 * Abs(v), 2 * v),
            (Max(v, 0), Piecewise(1, v > 0, 0), 1),
        )
        return outer, self.slip(slope * dv, slope, *(each * dv for each in slips))

    def integrand(self, u):
        a = self.parameter()
        kinked = self.one(Abs(u - a), sign(u - a), sign(u) ** 2, Max(u, a), Min(u, a), floor(u))
        cases = Piecewise(u, self.one(self.relation(u, a), Eq(u, a)), a)
        pole = self.one(1 / (u - a) ** 2, 1 / (u + a), a**2 / (a**2 + u) ** 2, 1 / u)
        return self.one(
            f(u), u * f(u), a * u, u**2, u**n, exp(a * u), sin(u), kinked, kinked, cases, pole
        )

    def span(self):
        """The limits of an integral."""
        return self.one(0, 0, 0, 1, -1, y), self.one(1, 2, T, T, x, x, x * y)

    def signed(self, depth=1):
        """A term that is never negative, whether it is positive, and what that needs."""
        if depth <= 0:
            a, z = self.term(1), self.one(x, y, c, C(1))
            return self.one(
                (a**2, False, []),
                (Abs(a), False, []),
                (self.one(Max(a, 0), a - floor(a), 1 + sin(a), Mod(a, 2), n - 1), False, []),
                (self.one(exp(a), 1 + a**2, 2**n, n, 2 - cos(a)), True, []),
                (z, True, [z > 0]),
                (z, False, [z >= 0]),
                (self.one(z - 1, log(z), z**n - 1, 1 - 1 / z), True, [z > 1]),
                (self.one(x - y, x**3 - y**3, exp(x) - exp(y)), True, [x > y]),
                (self.one((1 + r) ** n, (1 + r) ** (-n), sqrt(1 + r)), True, [r > -1]),
            )
        (a, is_a, first), (b, is_b, second) = self.signed(depth - 1), self.signed(0)
        both, last = first + second, self.one(n, n, n - 1, n - m)
        return self.one(
            (a, is_a, first),
            (a + b, is_a or is_b, both),
            (self.one(a * b, Min(a, b), a / (1 + b)), is_a and is_b, both),
            (Max(a, b), is_a or is_b, both),
            (self.one(sqrt(a), a**n, log(1 + a)), is_a, first),
            (Sum(a * self.one(t, x ** (2 * t) + 1, 1 / t), t, 1, last), is_a and last == n, first),
            (Product(a + self.one(t, t - 1), t, 1, last), is_a, first),
        )
