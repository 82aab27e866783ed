"""Random payments: an expression in t as it is typed, beside the same thing in Python."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from tests.routes.draws import Draw, Role, fractions
from tests.routes.sized import Sized, mp, real

AMOUNT = Role("a A B", fractions("1 10 100 250 1.5 1000"), fractions("0 -40 0.01 1"))
STEP = Role("b h q", fractions("1 2 5 0.5 10"), fractions("0 -1 -2.5"))
GROWTH = Role("g f", fractions("0.02 0.03 0.05 0.1"), fractions("0 -0.02 -0.5 1e-9"))
_PERIOD = Role("p h", fractions("2 3 4 5 12"), fractions("1"))
_LAST_OF_PIECE = Role("m M", fractions("2 3 5 8"), fractions("0 1 2.5 50"))
_ANGLE = Role(
    "omega w", fractions("0.5 1 2 0.25"), fractions("0 1e-6 3.141592653589793 6.283185307179586")
)
_PHASE = Role("phi", fractions("0.3 1"), fractions("0 -2"))


@dataclass(frozen=True)
class Payment:
    """The other fields are those of a `Stream`."""

    text: str
    amount: Callable
    growth: float = 0
    kinks: Sequence[Fraction] = ()
    needs_yearly_panels: bool = False


def grown(rate: Fraction, periods):
    return real(1 + rate) ** real(periods)


def _growth(draw: Draw):
    growth = draw.given(GROWTH)
    draw.growths.append(growth.value)
    return growth


def level(draw: Draw, last) -> Payment:
    a = draw.given(AMOUNT)
    return Payment(str(a), lambda t: a.value)


def polynomial(draw: Draw, last) -> Payment:
    degree = draw.weighted({1: 6, 2: 3, 3: 1})
    power = "t" if degree == 1 else f"t^{degree}"
    if draw.chance(0.3):
        return Payment(power, lambda t: t**degree)
    a, b = draw.given(AMOUNT), draw.given(STEP)
    return Payment(f"{a} + {b}*{power}", lambda t: Sized(a.value) + b.value * t**degree)


def geometric(draw: Draw, last) -> Payment:
    shape = draw.weighted({"compound": 5, "times t": 2, "exponential": 2})
    g = _growth(draw)
    growth = math.log1p(g.value)
    if shape == "times t":
        return Payment(f"t*(1+{g})^t", lambda t: real(t) * grown(g.value, t), growth)
    a = draw.given(AMOUNT)
    if shape == "exponential":
        return Payment(
            f"{a}*exp({g}*t)", lambda t: real(a.value) * mp.exp(real(g.value * t)), float(g.value)
        )
    return Payment(f"{a}*(1+{g})^(t-1)", lambda t: real(a.value) * grown(g.value, t - 1), growth)


def _sine(angle) -> Sized:
    """An error in the angle moves it as much near a zero as anywhere, so its size is 1."""
    return Sized(mp.sin(real(angle)), 1)


def wave(draw: Draw, last) -> Payment:
    def waving(text: str, amount: Callable) -> Payment:
        return Payment(text, amount, needs_yearly_panels=True)

    shape = draw.weighted({"cosine": 3, "phase": 2, "times t": 1, "monthly": 1})
    if shape == "monthly":
        a = draw.given(AMOUNT)
        return waving(f"{a} + sin(pi*t/6)", lambda t: _sine(mp.pi * real(t) / 6) + a.value)
    w = draw.given(_ANGLE)
    if shape == "times t":
        return waving(f"t*sin({w}*t)^2", lambda t: _sine(w.value * t) ** 2 * t)
    if shape == "phase":
        phi = draw.given(_PHASE)
        return waving(f"sin({w}*t + {phi})", lambda t: _sine(w.value * t + phi.value))
    a = draw.given(AMOUNT)
    return waving(f"{a} + cos({w}*t)", lambda t: _sine(real(w.value * t) + mp.pi / 2) + a.value)


def steps(draw: Draw, last) -> Payment:
    p = draw.given(_PERIOD)
    shape = draw.weighted({"compound": 3, "floor": 3, "ceiling": 1, "cycle": 2})
    if shape == "compound":
        g = _growth(draw)
        return Payment(
            f"(1+{g})^floor((t-1)/{p})",
            lambda t: grown(g.value, (t - 1) // p.value),
            math.log1p(g.value) / p.value,
            needs_yearly_panels=True,
        )
    a = draw.given(AMOUNT)
    text, stepped = {
        "floor": (f"floor(t/{p})", lambda t: t // p.value),
        "ceiling": (f"ceiling(t/{p})", lambda t: math.ceil(t / p.value)),
        "cycle": (f"Mod(t, {p})", lambda t: t % p.value),
    }[shape]
    return Payment(f"{a} + {text}", lambda t: Sized(a.value) + stepped(t), needs_yearly_panels=True)


def pieces(draw: Draw, last) -> Payment:
    m = draw.given(_LAST_OF_PIECE.also(last, last + 1) if last % 1 == 0 else _LAST_OF_PIECE)
    shape = draw.weighted({"up to": 3, "before": 1, "cap": 3, "excess": 2, "distance": 1})
    a = draw.given(AMOUNT)
    text, amount = {
        "up to": (
            f"Piecewise(({a}, t <= {m}), (t, True))",
            lambda t: a.value if t <= m.value else t,
        ),
        "before": (
            f"Piecewise((0, t < {m}), ({a}, True))",
            lambda t: 0 if t < m.value else a.value,
        ),
        "cap": (f"{a}*Min(t, {m})", lambda t: a.value * min(t, m.value)),
        "excess": (f"{a}*Max(0, t - {m})", lambda t: a.value * max(0, t - m.value)),
        "distance": (f"{a}*Abs(t - {m})", lambda t: a.value * abs(t - m.value)),
    }[shape]
    return Payment(text, amount, kinks=[m.value])


def capped_growth(draw: Draw, last) -> Payment:
    """Its kink is at an irrational time."""
    g = draw.given(Role("g f", fractions("0.02 0.05 0.1")))
    cap = draw.given(Role("L", fractions("1.2 1.5 2"), fractions("1")))
    kink = Fraction(mp.nstr(mp.log(real(cap.value)) / mp.log(real(1 + g.value)), 50))
    if draw.chance(0.5):
        text = f"Min((1+{g})^t, {cap})"
        return Payment(text, lambda t: min(grown(g.value, t), real(cap.value)), kinks=[kink])

    def excess(t) -> Sized:
        return (Sized(grown(g.value, t)) - cap.value).positive_part()

    return Payment(f"Max(0, (1+{g})^t - {cap})", excess, math.log1p(g.value), [kink])


def reciprocal(draw: Draw, last) -> Payment:
    """It has no closed form."""
    a = draw.given(AMOUNT)
    return Payment(f"{a}/(t + 1)", lambda t: a.value / (t + 1), needs_yearly_panels=True)


def alternating(draw: Draw, last) -> Payment:
    a = draw.given(AMOUNT)
    return Payment(f"{a} + (-1)^t", lambda t: Sized(a.value) + (-1) ** int(t))


def one_date(draw: Draw, last) -> Payment:
    b, k = draw.given(STEP), draw.given(Role("k K", fractions("2 3 5"), fractions("1 50")))
    return Payment(
        f"{b} + 100*KroneckerDelta(t, {k})",
        lambda t: Sized(b.value) + (100 if t == k.value else 0),
    )


_ANY_TIME = {
    level: 20,
    polynomial: 16,
    geometric: 18,
    wave: 8,
    steps: 12,
    pieces: 14,
    capped_growth: 4,
    reciprocal: 2,
}
_WHOLE_TIMES = {alternating: 2, one_date: 2}


def payment(draw: Draw, last, is_continuous: bool = False) -> Payment:
    kinds = _ANY_TIME if is_continuous else _ANY_TIME | _WHOLE_TIMES
    return draw.weighted(kinds)(draw, last)
