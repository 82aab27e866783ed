"""Random questions about a flow: its values, its risk, and the rate that gives it a price."""

import math
from fractions import Fraction

from tests.routes import lending, rates, sums
from tests.routes.draws import Draw, Given, Question, Role, call, fractions
from tests.routes.flows import Flow
from tests.routes.rates import Rate
from tests.routes.sized import Undefined, mp

_DATE = Role("s k", fractions("1 2 3 4 0.5 2.5 1.25"), fractions("0 0 1/12 47/365 0.6877 15/52"))
_PRINCIPAL = Role("L P", fractions("100 1000 5000"), fractions("0"))
_CENTRE = Role("H", fractions("1 5 2.5"), fractions("0"))


def date(draw: Draw, flow: Flow, may_be_negative: bool = False) -> Given:
    """Mostly inside the flow; else at either end of it, or outside."""
    ends = flow.dates_of_note()
    inside = [each for each in _DATE.ordinary if each < flow.end] or [Fraction(flow.end) / 2]
    outside = [max(ends) + 1, max(ends) + Fraction(5, 2)]
    if may_be_negative:
        outside.append(Fraction(-2))
    return draw.given(Role(_DATE.names, inside, _DATE.boundary).also(*ends, *outside))


def covering_rate(draw: Draw, flow: Flow, *dates: Fraction) -> Rate:
    return rates.rate(draw, [*flow.dates_of_note(), *dates], flow.end, flow.has_whole_dates())


def _require_end(flow: Flow) -> None:
    if flow.end == math.inf:
        raise Undefined("a perpetuity has no end")


def present_value(draw: Draw, flow: Flow) -> Question:
    at = date(draw, flow, may_be_negative=True) if draw.chance(0.3) else None
    when = at.value if at else Fraction(0)
    rate = covering_rate(draw, flow, when)
    return Question(
        call("sm.present_value", flow.code, rate.code, at=at and at.code),
        lambda: sums.value(sums.payments(flow.streams, rate.discount), rate.discount, when),
    )


def accumulated_value(draw: Draw, flow: Flow) -> Question:
    _require_end(flow)
    rate = covering_rate(draw, flow, flow.end)
    return Question(
        call("sm.accumulated_value", flow.code, rate.code),
        lambda: sums.value(sums.payments(flow.streams, rate.discount), rate.discount, flow.end),
    )


def outstanding_value(draw: Draw, flow: Flow) -> Question:
    at = date(draw, flow, may_be_negative=True)
    rate = covering_rate(draw, flow, at.value)

    def answer():
        paid = sums.payments(flow.streams, rate.discount, at.value)
        return sums.value(sums.after(paid, at.value), rate.discount, at.value)

    return Question(call("sm.outstanding_value", flow.code, rate.code, at=at.code), answer)


def balance(draw: Draw, flow: Flow) -> Question:
    principal = draw.given(_PRINCIPAL)
    at = date(draw, flow) if flow.end == math.inf or draw.chance(0.85) else None
    when = at.value if at else flow.end
    rate = covering_rate(draw, flow, when)

    def answer():
        paid = sums.payments(flow.streams, rate.discount, when)
        return sums.balance(principal.value, paid, rate.discount, when)

    code = call("sm.balance", principal.code, flow.code, rate.code, at=at and at.code)
    return Question(code, answer)


def risk(draw: Draw, flow: Flow) -> Question:
    """With a date, even 0, only the payments strictly after it count. With none, all do."""
    name = draw.weighted({"duration": 3, "convexity": 2})
    at = date(draw, flow, may_be_negative=True) if draw.chance(0.35) else None
    when = at.value if at else Fraction(0)
    rate = covering_rate(draw, flow, when)
    is_modified = draw.chance(0.35) and rate.can_shift
    if name == "convexity" and rate.spacing is None:
        is_modified = True

    def answer():
        paid = sums.payments(flow.streams, rate.discount, when)
        if at:
            paid = sums.after(paid, when)
        if is_modified:
            return sums.modified(paid, rate.discount, 1 if name == "duration" else 2, when)
        if name == "duration":
            return sums.duration(paid, rate.discount, when)
        return sums.convexity(paid, rate.discount, when, rate.spacing)

    modified = "True" if is_modified else None
    code = call(f"sm.{name}", flow.code, rate.code, modified=modified, at=at and at.code)
    return Question(code, answer)


def moment(draw: Draw, flow: Flow) -> Question:
    about = draw.given(_CENTRE) if draw.chance(0.4) else None
    rate, order = covering_rate(draw, flow), draw.one_of([1, 2, 3])
    centre = about.value if about else 0
    is_m_squared = order == 2 and draw.chance(0.8)

    def answer():
        paid = sums.payments(flow.streams, rate.discount)
        if is_m_squared and not about:
            return sums.variance(paid, rate.discount)
        return sums.moment(paid, rate.discount, order, centre)

    if is_m_squared:
        return Question(
            call("sm.m_squared", flow.code, rate.code, about=about and about.code), answer
        )
    code = call("sm.moment", flow.code, str(order), rate.code, about=about and about.code)
    return Question(code, answer)


def solved_rate(draw: Draw, flow: Flow) -> Question:
    """No payment is negative, so the value falls with the rate and there is just one."""
    _require_end(flow)
    way, near = rates.convention(draw), draw.number(rates.RATE).value
    at = date(draw, flow) if draw.chance(0.25) else None
    when = at.value if at else 0
    paid = sums.payments(flow.streams, way.discount(near), when)
    if at:
        paid = [(each - when, amount) for each, amount in sums.after(paid, when)]
    if any(amount.value < 0 for _, amount in paid):
        raise Undefined("there may be several rates")
    worth = sums.value(paid, way.discount(near)).value
    price = draw.given(Role("P", [Fraction(mp.nstr(worth, 6))]))
    unknown = f'"{draw.name("r i y")}"'
    measure = "sm.outstanding_value" if at else "sm.present_value"
    formula = call(measure, flow.code, way.code(unknown), at=at and at.code)
    return Question(
        call("sm.solve", formula, price.code, unknown),
        lambda: lending.rate_giving(paid, price.value, near, way.discount),
    )


_MEASURES = {
    present_value: 30,
    accumulated_value: 8,
    outstanding_value: 15,
    balance: 12,
    risk: 23,
    moment: 4,
    solved_rate: 10,
}


def question(draw: Draw, flow: Flow) -> Question:
    return draw.weighted(_MEASURES)(draw, flow)
