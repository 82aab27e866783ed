"""Inequalities that take an argument, with random constants, so that many only just fail."""

from fractions import Fraction

from tests.claims.statements import Every
from tests.claims.terms import C, Z, c, i, m, n, r, t, x, y
from tests.claims.trees import TRUE, Eq, Product, Sum, exp, log, node, sqrt


def _near(g, value):
    return g.slip(value, *(value + Fraction(*step) for step in ((1, 100), (-1, 100), (1, 4))))


def _annuity(symbol, term=n, rate=i):
    return node("annuity", rate, term, label=symbol)


def _total(term):
    return Sum(term, t, 1, n)


def by_induction(g):
    a, bound = _annuity("a"), g.slip(i > 0, i > -1, i >= 0)
    return g.one(
        lambda: (1 + n * r * _near(g, 1), (1 + r) ** n, g.slip(r > -1, r > -3)),
        lambda: (n / (1 + i) ** (n * _near(g, 1)), a, bound),
        lambda: (_annuity("Ia"), a * (n + 1) * _near(g, Fraction(1, 2)), bound),
        lambda: (_annuity("a", n + m), a + _annuity("a", m) * _near(g, 1), bound),
        lambda: (_total(1 / t ** g.one(2, 3)), g.one(2, Fraction(5, 3), Fraction(5, 4))),
        lambda: (n ** g.one(1, 2, 3), g.one(2, 3, Fraction(3, 2)) ** n, n >= g.one(1, 4, 10)),
    )


def by_slopes(g):
    bound = g.slip(x > 0, x > -1, x >= 0)
    return g.one(
        lambda: (x / (1 + x * _near(g, Fraction(1, 2))), log(1 + x), bound),
        lambda: (log(1 + x), x / sqrt(1 + x * _near(g, 1)), bound),
        lambda: (1 + x + x**2 * _near(g, Fraction(1, 2)), exp(x), bound),
        lambda: (1 + x * y, (1 + x) ** y, bound, y >= _near(g, 1)),
        lambda: ((1 + x / m) ** m, exp(x * _near(g, 1)), bound),
    )


def by_terms(g):
    positive = Every(t, g.slip(C(t) > 0, C(t) >= 0, C(t) > -1), TRUE)
    return g.one(
        lambda: (_total(C(t) * Z(t)) ** 2, _total(C(t) ** 2) * _total(Z(t) ** 2) * _near(g, 1)),
        lambda: (_total(C(t) * t) ** 2, _total(C(t)) * _total(C(t) * t**2), positive),
        lambda: (1 + _total(C(t)), Product(1 + C(t), t, 1, n), positive),
        lambda: (Product(1 + C(t), t, 1, n), exp(_total(C(t)) * _near(g, 1)), positive),
        lambda: (_total(C(t) * Z(t)) ** 2, _total(C(t) * Z(t) ** 2), positive,
                 Eq(_total(C(t)), _near(g, 1))),
    )  # fmt: skip


def by_certificates(g):
    level = Fraction(g.pick.randrange(-20, 30), 10)
    curve = g.one(exp(x) - 2 * x, x * exp(-x) + y, log(2 + x) - x**2 * y, x**5 - 2 * x**2 + y)
    return g.one(
        lambda: (level, curve, x >= g.one(-1, 0), x <= g.one(1, 2), y >= 0, y <= 1),
        lambda: (x * y * c * 27 * _near(g, 1), (x + y + c) ** 3, x > 0, y > 0, c > g.slip(0, -1)),
        lambda: (g.one(2, 3, 4) * x, x ** g.one(4, 6) + level + 2),
        lambda: (x * y * _near(g, 2), x**2 + y**2),
    )


def inequality(g):
    low, high, *given = g.pick.choice((by_induction, by_slopes, by_terms, by_certificates))(g)
    return node(g.one("<=", "<=", "<"), low, high), *given
