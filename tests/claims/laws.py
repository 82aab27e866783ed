"""Rewritings of random terms, each with the slips that people make in it.

A law returns a relation, or a relation and its hypotheses. None is taken on trust: a valid law
may fail at an edge and a slip may be harmless, so truth is the judge's to find.
"""

from collections import defaultdict

from tests.claims.statements import Every
from tests.claims.terms import HALF, B, C, T, Z, c, f, h, i, j, k, m, n, p, r, s, t, x, y
from tests.claims.trees import (
    TRUE,
    Abs,
    Derivative,
    Eq,
    Integral,
    KroneckerDelta,
    Limit,
    Max,
    Min,
    Mod,
    Ne,
    Piecewise,
    Product,
    Sum,
    ceiling,
    cos,
    exp,
    factorial,
    floor,
    log,
    name,
    node,
    oo,
    pi,
    sign,
    sin,
    sqrt,
)

LAWS = defaultdict(list)
v, d, delta = (node(op, i) for op in ("v", "d", "delta"))


def law(kind):
    def register(rewriting):
        LAWS[kind].append(rewriting)
        return rewriting

    return register


def _equal(g, *rows):
    """One row of (left side, right side, slips for the right side...)."""
    left, *right = g.one(*rows)
    return Eq(left, g.slip(*right) if right[1:] else right[0])


def _annuity(symbol, term, *more):
    return node("annuity", i, term, *more, label=symbol)


@law("algebra")
def rearrange(g):
    a, b, e = g.term(), g.term(), g.term(0)
    return _equal(
        g,
        (e * (a + b), e * a + e * b, e * a + b),
        ((a + b) ** 2, a**2 + 2 * a * b + b**2, a**2 + b**2),
        ((a - b) * (a + b), a**2 - b**2, b**2 - a**2),
        (a - (b - e), a - b + e, a - b - e),
        (1 / a + 1 / e, (a + e) / (a * e), 2 / (a + e)),
        (a * e / e, a, a / e),
        (a / (b / e), a * e / b, a / (b * e)),
        (a - a + 0 * b, 0, a),
    )


@law("algebra")
def from_an_equation(g):
    a, e, z = g.term(), g.real(), name("z")
    given, goal = g.one(
        (Eq(z, a), Eq(z**2 + e, a * g.slip(z, e) + e)),
        (Eq(e * x, e * y), Eq(g.slip(e**2, 1) * x, e**2 * y)),
        (Eq(x**2, y**2), g.slip(Eq(Abs(x), Abs(y)), Eq(x, y))),
        (Eq(x * y, 0), g.slip(Eq(x**2 * y, 0), Eq(x, 0))),
        (Eq(m, n + 1), Eq(Sum(C(t), t, 1, m), Sum(C(t), t, 1, n) + C(g.slip(m, n)))),
    )
    return goal, given


@law("powers")
def exponents(g):
    a, b = g.one(g.real, g.ratio, g.term), g.real()
    e, w = (g.one(g.whole, g.whole, g.real, HALF) for _ in range(2))
    return _equal(
        g,
        (a**e * a**w, a ** (e + w), a ** (e * w)),
        ((a**e) ** w, a ** (e * w), a ** (e + w)),
        ((a * b) ** e, a**e * b**e, a * b**e),
        (a ** (-e), 1 / a**e, -(a**e), a**e),
        (a ** (e + 1) / a, a**e, a ** (e - 1)),
        (sqrt(a**2), Abs(a), a),
        (sqrt(a) ** 2, a, -a),
        (sqrt(a * b), sqrt(a) * sqrt(b), sqrt(a) * b),
        ((-1) ** (2 * e), 1, -1),
        (0 ** Abs(e), KroneckerDelta(e, 0), 0, 1),
    )


@law("powers")
def logarithms(g):
    a, b, e = g.term(), g.real(), g.one(g.whole, g.real)
    goal = _equal(
        g,
        (log(a * b), log(a) + log(b), log(a) * log(b)),
        (log(a / b), log(a) - log(b), log(b) - log(a)),
        (log(a**e), e * log(a), log(a) ** e),
        (log(a**2), 2 * log(Abs(a)), 2 * log(a)),
        (exp(e * log(a)), a**e, e * a),
        (exp(a + b), exp(a) * exp(b), exp(a) + exp(b)),
        (log(exp(a)), a, Abs(a)),
    )
    return goal, *g.one([], [a > 0], [a > 0, b > 0])


@law("powers")
def waves(g):
    a, b, e = g.term(), g.real(), g.slip(g.whole, x, n / 2)
    return _equal(
        g,
        (sin(a) ** 2 + cos(a) ** 2, 1, 0),
        (sin(a + b), sin(a) * cos(b) + cos(a) * sin(b), sin(a) + sin(b)),
        (cos(2 * a), 1 - 2 * sin(a) ** 2, 2 * sin(a) ** 2 - 1),
        (sin(a + 2 * pi * e), sin(a)),
        (cos(pi * e), (-1) ** e, 1),
        (sqrt(1 - cos(a) ** 2), Abs(sin(a)), sin(a)),
    )


@law("steps")
def cases(g):
    a, b, e = g.term(), g.term(0), g.real()
    return _equal(
        g,
        (Max(a, b) + Min(a, b), a + b, 2 * a),
        (Max(a, b), (a + b + Abs(a - b)) / 2, (a + b - Abs(a - b)) / 2),
        (Max(Abs(e) * a, Abs(e) * b), Abs(e) * Max(a, b), e * Max(a, b)),
        (-Min(a, b), Max(-a, -b), Min(-a, -b)),
        (Abs(a * b), Abs(a) * Abs(b), a * Abs(b)),
        (sign(a) * Abs(a), a, Abs(a)),
        (sign(a) ** 2, 1 - KroneckerDelta(a, 0), 1),
        (Piecewise(a, a < b, e), Piecewise(e, a >= b, a), Piecewise(e, a > b, a)),
        (a * KroneckerDelta(a, b), b * KroneckerDelta(a, b), b, 0),
        (Piecewise(b / a, Ne(a, 0), 0) * a, b * sign(a) ** 2, b),
    )


@law("steps")
def rounding(g):
    a, w, size = g.one(g.term, g.whole), g.slip(g.whole, g.real), g.one(2, 3, m, p, 3 * n, -2)
    return _equal(
        g,
        (floor(a + w), floor(a) + w),
        (ceiling(a), -floor(-a), floor(a) + 1),
        (floor(w / 2) + ceiling(w / 2), w),
        (Mod(a, size), a - size * floor(a / size), a - size * ceiling(a / size), a),
        (Mod(a + w * size, size), Mod(a, size), a),
        (Mod(-w, size), Mod(size - Mod(w, size), size), size - Mod(w, size), -w),
        (ceiling(w / size), floor((w + size - 1) / size), floor(w / size) + 1),
        (floor(2 * a), floor(a) + floor(a + HALF), 2 * floor(a)),
        (Mod(w * (w + 1), 2), 0, 1),
    )


@law("sums")
def linearity(g):
    a, b, e, ends = g.summand(t), g.summand(t, 0), g.real(), (t, g.first(), g.last())
    return _equal(
        g,
        (Sum(a + e * b, *ends), Sum(a, *ends) + e * Sum(b, *ends), Sum(a, *ends) + Sum(b, *ends)),
        (Sum(e * a, *ends), e * Sum(a, *ends), ends[2] * e * Sum(a, *ends)),
        (Sum(a * b, *ends), Sum(b * a, *ends), Sum(a, *ends) * Sum(b, *ends)),
        (Sum(t * a, *ends), Sum((t - 1) * a, *ends) + Sum(a, *ends), ends[2] * Sum(a, *ends)),
        (Sum(e, *ends), e * Max(ends[2] - ends[1] + 1, 0), e * (ends[2] - ends[1] + 1), e),
    )


def _ranges(g, fold, join):
    """Laws of the range, for sums with + and for products with *."""
    a, first, last, by = g.summand(t), g.first(), g.last(), g.one(1, 1, 2, -1, m)
    pairs = node(join, a.put(t, 2 * t), a.put(t, 2 * t - 1))
    whole = fold(a, t, first, last)
    return g.one(
        lambda: Eq(
            whole, fold(a.put(t, t + by), t, first - by, g.slip(last - by, last + by, last))
        ),
        lambda: Eq(whole, fold(a.put(t, g.slip(first + last, last) - t), t, first, last)),
        lambda: Eq(whole, node(join, a.put(t, first), fold(a, t, g.slip(first + 1, first), last))),
        lambda: Eq(whole, node(join, fold(a, t, first, last - 1), a.put(t, g.slip(last, first)))),
        lambda: Eq(whole, node(join, fold(a, t, first, m), fold(a, t, g.slip(m + 1, m), last))),
        lambda: Eq(whole, fold(a.put(t, j), j, *g.slip((first, last), (last, first)))),
        lambda: Eq(fold(a, t, 1, 2 * last), fold(pairs, t, g.slip(1, 0), last)),
    )


@law("sums")
def sum_ranges(g):
    return _ranges(g, Sum, "+"), *g.one([], [], [], [m <= n], [n >= 2])


@law("sums")
def telescope(g):
    a, first, last = g.summand(t), g.first(), g.last()
    top, bottom = a.put(t, last + 1), a.put(t, first)
    right = g.slip(top - bottom, top, a.put(t, last) - bottom, bottom - top)
    return Eq(Sum(a.put(t, t + 1) - a, t, first, last), right)


@law("sums")
def closed_forms(g):
    z, last, a = g.ratio(), g.last(), g.summand(t, 0)
    body, right, wrong = g.one(
        (t, last * (last + 1) / 2, last * (last - 1) / 2),
        (t**2, last * (last + 1) * (2 * last + 1) / 6, last**3 / 3),
        (z**t, z * (1 - z**last) / (1 - z), (1 - z**last) / (1 - z)),
        (z ** (-t), (1 - z ** (-last)) / (z - 1), (1 - z**last) / (z - 1)),
        (1 / (t * (t + 1)), last / (last + 1), 1 - 1 / last),
        (floor(t / 2), floor(last**2 / 4), last**2 / 4),
        (a * KroneckerDelta(t, m), Piecewise(a.put(t, m), m <= last, 0), a.put(t, m)),
        (Piecewise(a, t <= m, 0), Sum(a, t, 1, Min(m, last)), Sum(a, t, 1, m)),
        (Piecewise(1, t <= x, 0), Max(Min(floor(x), last), 0), Min(x, last)),
    )
    return Eq(Sum(body, t, 1, last), g.slip(right, wrong))


@law("sums")
def by_parts(g):
    a, z = g.one(C(t), C(t), t * C(t)), g.ratio()
    after = a.put(t, n + 1)
    right = z * a.put(t, 1) + Sum((a.put(t, t + 1) - a) * z ** g.slip(t + 1, t), t, 1, n)
    left = (1 - z) * Sum(a * z**t, t, 1, n)
    return g.one(
        (Eq(left, right), Eq(C(n + 1), 0)),
        lambda: Eq(left, right - after * g.slip(z ** (n + 1), z**n, 0)),
    )


@law("nested sums")
def swap(g):
    a, b, last = g.summand(t, 0), g.summand(j, 0), g.count()
    both = g.one(a * b, a * b, a + b, C(t + j), a * C(t - j), b)
    left, inner, wrong = g.one(
        (Sum(both, j, 1, t), (j, last), (j + 1, last)),
        (Sum(both, j, t, last), (1, j), (j, last)),
        (Sum(both, j, 1, t - 1), (j + 1, last), (j, last)),
        (Sum(both, j, 1, last), (1, last), (1, j)),
    )
    return Eq(Sum(left, t, 1, last), Sum(Sum(both, t, *g.slip(inner, wrong)), j, 1, last))


@law("nested sums")
def flatten(g):
    a, last = g.summand(t, 0), g.last()
    b, ends = a.put(t, j), (t, 1, last)
    total, squares, partial = Sum(a, *ends), Sum(a**2, *ends), Sum(b, j, 1, t)
    blocks = Sum(Sum(a.put(t, (t - 1) * m + j), j, 1, m), *ends)
    return _equal(
        g,
        (Sum(Sum(b, j, t, last), *ends), Sum(t * a, *ends), last * total),
        (Sum(partial, *ends), Sum((last + 1 - t) * a, *ends), Sum((last - t) * a, *ends)),
        (total**2, 2 * Sum(a * partial, *ends) - squares, 2 * Sum(a * partial, *ends), squares),
        (Sum(Sum(a, t, 1, m), *ends), last * Sum(a, t, 1, m), m * total),
        (Sum(C(t) * total, *ends), total * Sum(C(t), *ends), Sum(C(t) * a, *ends)),
        (blocks, Sum(a, t, 1, last * m), m * total),
    )


@law("products")
def product_ranges(g):
    return _ranges(g, Product, "*")


@law("products")
def factors(g):
    a, b, e, last = g.summand(t, 0), g.summand(t, 0), g.real(), g.last()
    ends = (t, 1, last)
    whole, running = Product(a, *ends), Product(1 + a.put(t, j), j, 1, t)
    return _equal(
        g,
        (Product(a * b, *ends), whole * Product(b, *ends), whole + Product(b, *ends)),
        (Product(e * a, *ends), e**last * whole, e * whole),
        (Product(1 / a, *ends), 1 / whole, -whole),
        (Product(a.put(t, t + 1) / a, *ends), a.put(t, last + 1) / a.put(t, 1), a.put(t, last + 1)),
        (log(whole), Sum(log(a), *ends), Product(log(a), *ends)),
        (Product(exp(a), *ends), exp(Sum(a, *ends)), exp(whole)),
        (Product(t, *ends), factorial(last), factorial(last + 1)),
        (Sum(a / running, *ends), 1 - 1 / running.put(t, last), 1 / running.put(t, last)),
    )


@law("infinite sums")
def known_series(g):
    z = g.one(g.ratio, g.ratio, x, 2 * cos(g.small()), exp(-r))
    goal = _equal(
        g,
        (Sum(z**t, t, 0, oo), 1 / (1 - z), z / (1 - z)),
        (Sum(z ** (-t), t, 1, oo), 1 / (z - 1), z / (1 - z)),
        (Sum(z**t, t, m, oo), z**m / (1 - z), z ** (m + 1) / (1 - z)),
        (Sum(t * z**t, t, 1, oo), z / (1 - z) ** 2, 1 / (1 - z) ** 2),
        (Sum(z**t / factorial(t), t, 0, oo), exp(z), exp(z) - 1),
        (Sum(z**t / t, t, 1, oo), -log(1 - z), log(1 + z)),
        (Sum(Min(t, m) * z**t, t, 1, oo), z * (1 - z**m) / (1 - z) ** 2, m * z / (1 - z)),
    )
    return goal, *g.one([], [], [Abs(z) < 1], [z > 0], [z > 1])


@law("infinite sums")
def tails(g):
    a, b, e = g.fading(t), g.fading(t), g.real()
    whole, steady = Sum(a, t, 1, oo), g.one(1 / t, 1 / (t + e), t / (t + 1), log(t), a)
    return _equal(
        g,
        (whole, a.put(t, 1) + Sum(a, t, 2, oo), Sum(a, t, 2, oo)),
        (whole, Sum(a.put(t, t + 1), t, 0, oo), Sum(a.put(t, t + 1), t, 1, oo)),
        (whole, Sum(a, t, 1, n) + Sum(a, t, n + 1, oo), Sum(a, t, 1, n) + Sum(a, t, n, oo)),
        (Sum(a + e * b, t, 1, oo), whole + e * Sum(b, t, 1, oo), whole + Sum(b, t, 1, oo)),
        (Sum(steady - steady.put(t, t + 1), t, 1, oo), steady.put(t, 1), 0),
        (Limit(Sum(a, t, 1, n), n, oo), whole, Sum(a, t, 0, oo)),
    )


@law("inequalities")
def by_signs(g):
    (a, is_positive, given), e = g.signed(), g.term(0)
    strict = ">" if is_positive else g.slip(">=", ">", "!=")
    goal = g.one(
        node(strict, a, 0),
        node(strict, e + a, e),
        node(strict.replace(">", "<"), e - a, e),
        lambda: node(strict, g.slip(1 + e**2, e) * a, 0),
        lambda: Ne(a + g.slip(1, -1, e), 0),
    )
    return goal, *given


@law("inequalities")
def monotone(g):
    a, b, z = g.one(x, x, C(1), x + c), g.one(y, y, 1, n), name("z")
    rising = g.one(z**3, exp(z), c**2 * z, floor(z), Max(z, c), z**2, -1 / z, log(z), z**n, c * z)
    op = g.one("<", "<=", "!=")
    goal = node(op, *(rising.put(z, each) for each in g.slip((a, b), (b, a))))
    return goal, node(op, a, b), *g.one([], [a > 0], [a > 0, c > 0])


@law("inequalities")
def bounds(g):
    a, b, e, ends = g.term(), g.term(0), g.summand(t, 0), (t, 1, g.last())
    low, high, *given = g.one(
        (Abs(a + b), Abs(a) + Abs(b)),
        (2 * a * b, a**2 + b**2),
        (Min(a, b), g.one(a, Max(a, b), (a + b) / 2)),
        (g.one(floor(a), 1 + log(a), Min(a, 0)), a),
        (1 + a, exp(a)),
        (1 + n * x, (1 + x) ** n, x >= -1),
        (x ** (n + 1), x**n, x >= 0, x <= 1),
        (g.one(n, p, T), g.one(n**2, n * p, 2**n)),
        (Abs(Sum(e, *ends)), Sum(Abs(e), *ends)),
        (Sum(e**2, *ends), Sum(e**2, t, 1, ends[2] + 1)),
        (0, Sum(g.ratio() ** t, t, 1, g.one(n, oo)), r > 0),
    )
    return g.slip(node("<=", low, high), node("<", low, high), Ne(low, high)), *given


@law("actuarial")
def annuities(g):
    term = g.one(g.count, g.count, g.count, g.whole)
    a, due, bar, end = (_annuity(symbol, term) for symbol in ("a", "adue", "abar", "s"))
    rising, falling, later = _annuity("Ia", term), _annuity("Da", term), _annuity("a", m)
    return _equal(
        g,
        (a, (1 - v**term) / i, (1 - v**term) / d, (1 - v ** (-term)) / i),
        (g.one(due, _annuity("a", term - 1) + 1), (1 + i) * a, v * a),
        (a, Sum(v**t, t, 1, term), Sum(v**t, t, 0, term - 1)),
        (end, (1 + i) ** term * a, v**term * a),
        (_annuity("sdue", term), _annuity("s", term + 1) - 1, end + 1),
        (delta * bar, i * a, d * a),
        (1 / a, 1 / end + i, 1 / end + d),
        (i * rising, due - term * v**term, a - term * v**term),
        (rising + falling, (term + 1) * a, term * a),
        (g.one(rising, v * _annuity("Iadue", term)), Sum(t * v**t, t, 1, term), term * a),
        (_annuity("Ds", term), (1 + i) ** term * falling, _annuity("Is", term)),
        (_annuity("a", term + m), a + v**term * later, a + later),
        (_annuity("a", term, 1, m), v**m * a, v ** (m + 1) * a),
        (_annuity("a", term, p) * node("i^", i, p), i * a, d * a),
        (_annuity("adue", term, p), _annuity("a", term, p) + (1 - v**term) / p, due),
    )


@law("actuarial")
def rates(g):
    often, u = g.one(m, p, 2, 12), name("u")
    nominal, discount, a = node("i^", i, often), node("d^", i, often), _annuity("a", n)
    return _equal(
        g,
        (d, g.one(i * v, 1 - v), i / v),
        (exp(-delta * x), v**x, (1 + i) ** x),
        ((1 + nominal / often) ** often, 1 + i, v),
        (nominal - discount, nominal * discount / often, nominal * discount),
        (Sum(v**t, t, 1, oo), 1 / i, 1 / d),
        (Sum((1 + i) ** t, t, 1, oo), -1 / d, 1 / i),
        (Limit(a, n, oo), 1 / i, 1 / d),
        (Limit(node("i^", i, m), m, oo), delta, i),
        (Derivative(a, i), -v * _annuity("Ia", n), -_annuity("Ia", n)),
        (Integral(v**u, u, 0, 2), _annuity("abar", 2), _annuity("a", 2)),
    )


@law("actuarial")
def orderings(g):
    term = g.one(g.count, g.whole)
    a = _annuity("a", term)
    low, high = g.one(
        (0, a), (a, term), (a, _annuity("adue", term)), (a, _annuity("a", term + 1)), (d, i), (0, v)
    )
    goal = node(g.one("<", "<=", "!="), *g.slip((low, high), (high, low)))
    return goal, *g.one([], [i > 0], [i > 0], [i >= 0])


@law("integrals")
def antiderivative(g):
    (whole, slope), (first, last) = g.smooth(s), g.span()
    top, bottom = whole.put(s, last), whole.put(s, first)
    return Eq(Integral(slope, s, first, last), g.slip(top - bottom, top, bottom - top))


@law("integrals")
def spans(g):
    a, b, e, (first, last) = g.integrand(s), g.integrand(s), g.parameter(), g.span()
    whole, other = Integral(a, s, first, last), Integral(b, s, first, last)
    shifted, scaled = a.put(s, s + e), Integral(a.put(s, 2 * s), s, first / 2, last / 2)
    return _equal(
        g,
        (whole, -Integral(a, s, last, first), Integral(a, s, last, first)),
        (whole, Integral(a, s, first, e) + Integral(a, s, e, last), Integral(a, s, e, last)),
        (whole, Integral(shifted, s, first - e, last - e), Integral(shifted, s, first, last)),
        (whole, 2 * scaled, scaled),
        (Integral(a + e * b, s, first, last), whole + e * other, whole + other),
        (Integral(whole * s, s, 0, 1), whole / 2, Integral(a * s, s, first, last)),
    )


@law("integrals")
def known_integrals(g):
    e, last = g.parameter(), g.span()[1]
    return _equal(
        g,
        (Integral(Abs(s), s, 0, last), last * Abs(last) / 2, last**2 / 2),
        (Integral(sign(s - e), s, 0, last), Abs(last - e) - Abs(e), last),
        (Integral(1 / (s - e) ** 2, s, 0, last), 1 / (e - last) - 1 / e, 1 / (e - last)),
        (Integral(1 / s, s, e, last), log(last / e), log(Abs(last)) - log(Abs(e))),
        (Integral(e**2 / (e**2 + s) ** 2, s, 0, 1), 1 / (1 + e**2), 1),
        (Integral(s**e, s, 1, last), (last ** (e + 1) - 1) / (e + 1), last ** (e + 1) / (e + 1)),
        (Integral(exp(-e * s), s, 0, last), (1 - exp(-e * last)) / e, (exp(-e * last) - 1) / e),
        (Integral(g.one(1, e * s) * exp(-e * s), s, 0, oo), 1 / e, -1 / e),
        (Integral(s ** (-n), s, 1, oo), 1 / (n - 1), 1 / n),
        (Integral(Integral(e * h, h, 0, s), s, 0, last), e * last**3 / 6, e * last**3 / 2),
    )


@law("integrals")
def areas(g):
    a, given = g.one(
        (g.integrand(s) ** 2, []),
        (Abs(g.integrand(s)), []),
        (g.one(s, c * s, 1 / (s - c) ** 2), [c > 0]),
        (f(s), [Every(t, node(g.one(">", ">=", "!="), f(t), 0))]),
    )
    first, last = g.span()
    return node(g.slip(">=", ">", "!=", "<"), Integral(a, s, first, last), 0), first <= last, *given


@law("derivatives")
def differentiate(g):
    whole, slope = g.smooth(x, g.pick.choice([1, 1, 2]))
    return Eq(Derivative(whole, x), slope), *g.one([], [], [x > 0])


@law("derivatives")
def interchange(g):
    a, (b, slope), e = g.integrand(s), g.smooth(x, 0), g.one(C(t), t, 1)
    value = Sum(e * (1 + x) ** (-t), t, 1, n)
    moment = Sum(t * e * (1 + x) ** (-t), t, 1, n)
    return _equal(
        g,
        (Derivative(Integral(a, s, 0, x), x), a.put(s, x), a.put(s, x) - a.put(s, 0)),
        (Derivative(Integral(a, s, 1, 2 * x), x), 2 * a.put(s, 2 * x), a.put(s, 2 * x)),
        (Derivative(Integral(s * b, s, 0, 1), x), slope / 2, slope),
        (Derivative(value, x), -moment / (1 + x), -moment),
        (Derivative(Sum(x**t, t, 0, oo), x), 1 / (1 - x) ** 2, -1 / (1 - x) ** 2),
        (Derivative(Derivative(x * b, x), x), 2 * slope + x * Derivative(slope, x), 2 * slope),
        (Derivative(g.step(x, g.parameter()), x), g.one(0, 1, sign(x))),
        (Derivative(T**n, T), n * T ** (n - 1), T**n * log(T)),
    )


@law("derivatives")
def through_a_definition(g):
    e, index = g.one(x * c, x**2, c * x + y), g.one(j, c, y)
    slope = Derivative(e, x)
    left, right, sequence = g.one(
        (Sum(C(index), index, 1, 3), 6 * slope, C),
        (Integral(f(index), index, 0, 1), slope / 2, f),
    )
    return Eq(Derivative(left, x), g.slip(right, 0, 2 * right)), Every(t, Eq(sequence(t), e * t))


@law("limits")
def at_a_point(g):
    (a, slope), e = g.smooth(x), g.parameter()
    stepped = g.step(h, e)
    return _equal(
        g,
        (Limit((a.put(x, x + h) - a) / h, h, 0), slope),
        (Limit(a.put(x, h), h, e), a.put(x, e), 0),
        (Limit(stepped, h, e), stepped.put(h, e)),
        (Limit(g.one(sin(e * h), exp(e * h) - 1, log(1 + e * h), e * Abs(h)) / h, h, 0), e, 1),
        (Limit((h**n - e**n) / (h - e), h, e), n * e ** (n - 1), n * e**n),
        (Limit((1 - (1 + h) ** (-n)) / h, h, 0), n, -n),
        (Limit(g.one(e / (e + h), h / (e + h), e**2 / (e**2 + h**2)), h, 0), g.one(0, 1)),
        (Limit(Integral(1 / (s - h) ** 2, s, e, 2), h, 0), 1 / e - HALF, 1 / e),
    )


@law("limits")
def at_infinity(g):
    u, a, e, z = g.one(n, n, m, h), g.parameter(), g.parameter(), g.ratio()
    body, *right = g.one(
        ((a * u + 1) / (e * u + 2), a / e, HALF),
        ((a * u**2 + u) / (u**2 + e), a, 0),
        (g.one(1, u, a) * g.one(z, 2 * cos(1), cos(e)) ** u, 0, 1),
        ((1 - z ** (-u)) / (z - 1), 1 / (z - 1), 1 / z),
        ((1 + a / u) ** (e * u), exp(a * e), 1, exp(a)),
        (g.one(sin(u), (-1) ** u, log(u), Mod(u, 2)) / u, 0, 1),
        (a * g.one(cos(2 * pi * u), floor(u) - u + 1, cos(pi * u)), a, 0),
        (g.one(floor(a * u), Max(a * u, e), sqrt(a**2 * u**2 + 1)) / u, a, Abs(a)),
        (Sum(g.one(t / u, a * t**2 / u**2, 1 / (1 + a * t**2)), t, 1, u) / u, HALF, 0, a / 3),
        (exp(-a * u), 0, 1),
    )
    return Eq(Limit(body, u, oo), g.slip(*right)), *g.one([], [], [a > 0], [a >= 0])


def _every(g, relation, guard=TRUE):
    """A hypothesis about every t, in one of its spellings."""
    if guard == TRUE and g.chance(0.75):
        return Every(t, relation)
    if guard.op in ("<", ">", ">=") and g.chance(0.1):
        return Every(t, relation, guard, "comma")
    index = g.one(t, k)
    return Every(index, relation.put(t, index), guard.put(t, index), "for")


def _between(first, last):
    return node("and", node("<=", first, t), t <= last)


@law("for every")
def definition(g):
    formula, place = g.summand(t).unfold("C", t, Z(t)), g.whole()
    user = g.one(Sum(C(j) * g.summand(j, 0), j, 1, g.last()), Product(C(j), j, 1, n), C(place))
    guard = g.one(TRUE, TRUE, TRUE, t >= 1, _between(1, n))
    meant = g.slip(formula, formula.put(t, t + 1), formula.put(t, n))
    return Eq(user, user.unfold("C", t, meant)), _every(g, Eq(C(t), formula), guard)


@law("for every")
def recurrence(g):
    z, e, last = g.ratio(), g.real(), g.one(g.count, g.count, g.whole, k)
    paid = Sum(Z(j) * z ** (last - j), j, 1, last)
    step, solved, wrong = g.one(
        (z * B(t - 1), B(0) * z**last, B(0) * z ** (last - 1)),
        (B(t - 1) + e, B(0) + last * e, B(1) + last * e),
        (B(t - 1) + Z(t), B(0) + Sum(Z(j), j, 1, last), Sum(Z(j), j, 1, last)),
        (z * B(t - 1) - Z(t), B(0) * z**last - paid, B(0) * z**last - z * paid),
        (t * B(t - 1), B(0) * Product(j, j, 1, last), B(0) * last),
        (B(t - 2), B(Mod(last, 2)), B(0)),
        (B(t - p), B(last + 2 * p), B(last + 1)),
    )
    rule = Eq(B(t), step)
    rule = _every(g, g.one(rule, rule.put(t, t + 1)), g.one(TRUE, TRUE, t >= 1, _between(1, n)))
    return Eq(B(last), g.slip(solved, wrong)), rule, *g.one([], [], [Eq(B(0), c)], [Eq(B(n), 0)])


@law("for every")
def signs(g):
    op, last = g.one(">", ">", ">=", "<", "!="), g.last()
    level, weight = g.one(0, 0, c, t, Z(t)), g.one(1, 1, t, g.ratio() ** t)
    ends, guard = (t, g.slip(1, 0), last), g.one(TRUE, TRUE, t >= 1, _between(1, n))
    goal = g.one(
        node(op, Sum(weight * C(t), *ends), Sum(weight * level, *ends)),
        node(op, Sum(C(t) - level, *ends), 0),
        node(op, Product(C(t) - level, *ends), 0),
        lambda: node(op, C(t), level).put(t, g.one(g.whole, k, t)),
    )
    return goal, _every(g, node(op, C(t), level), guard)


@law("for every")
def growth(g):
    op, later = g.one(">=", ">"), g.slip(n, n - 1, -n, k)
    return g.one(
        (node(op, C(later), C(0)), _every(g, node(op, C(t + 1), C(t)))),
        (Sum(C(t), t, 1, n) <= n * C(later), _every(g, node(op, C(t), C(t - 1)))),
        (node(op, B(later), 0), Every(t, Eq(B(t), (1 + r) * B(t - 1))), B(0) > 0, r > -1),
        (c <= 0, Every(t, Eq(B(t), B(t - 1) - c)), _every(g, B(t) >= 0, g.one(TRUE, t >= 0))),
    )


@law("for every")
def vanishing(g):
    a, edge = C(t) * g.one(1, t, x**t), g.slip(n, n + 1)
    total, beyond = Sum(a, t, 1, n), _every(g, Eq(C(t), 0), g.one(t > edge, t >= edge + 1))
    factor = g.one(t - n, t, r, t + m, t**2 + 1)
    return g.one(
        (Eq(Sum(a, t, 1, g.one(n + m, 2 * n, oo)), total), beyond),
        (Eq(Sum(a, t, n + 1, n + m), 0), beyond),
        (Eq(total, 0), g.one(beyond, _every(g, Eq(C(t), 0), _between(1, n)))),
        (Eq(total, 0), g.one(Every(t, Eq(factor * C(t), 0)), Every(t, Eq(C(t) / factor, 0)))),
        (Eq(g.one(total, C(n + 1)), 0), Eq(C(k), 0), *g.one([], [Eq(k, n + 1)], [Eq(k, n + 1)])),
    )
