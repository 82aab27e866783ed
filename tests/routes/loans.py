"""Random questions about loans, before and after tax."""

import math
from dataclasses import replace
from fractions import Fraction

from tests.routes import discounting, lending, measures, rates, sums
from tests.routes.draws import Draw, Question, Role, call, fractions, list_code
from tests.routes.flows import Flow
from tests.routes.lending import Loan, Taxes
from tests.routes.sized import Sized

COUPON = Role("c", fractions("0.03 0.04 0.05 0.06 0.1"), fractions("0 0 1e-9 0.25"))
REDEMPTION = Role("R", fractions("1.05 1.1 0.9"), fractions("1"))
PRICE = Role("P p k", fractions("0.85 0.9 0.94 1.05 1.1"), fractions("1"))
TAX = Role("tau kappa", fractions("0.2 0.25 0.4 0.5"), fractions("0"))
_MATURITY = Role("n N", fractions("3 5 10 20 30"), fractions("1 1 2"))
_PRINCIPAL = Role("F V", fractions("100 1000"), fractions("1"))
_REPAYMENT = Role("z", fractions("10 20 50"))


def as_flow(code: str, paid: sums.Payments) -> Flow:
    streams = [sums.single(date, amount) for date, amount in paid]
    return Flow(code, streams, max(date for date, _ in paid))


def _standard_loan(draw: Draw, coupon) -> tuple[str, Loan]:
    kind = draw.weighted({"bullet": 4, "annuity": 3, "serial": 3})
    maturity = draw.given(_MATURITY)
    principal = draw.given(_PRINCIPAL) if draw.chance(0.3) else None
    redemption = draw.given(REDEMPTION) if draw.chance(0.2) else None
    n = int(maturity.value)
    shares = {
        "bullet": [Fraction(0)] * (n - 1) + [Fraction(1)],
        "annuity": lending.repayments_from([Fraction(1)] * n, coupon.value),
        "serial": [Fraction(1)] * n,
    }[kind]
    scale = (principal.value if principal else 1) / sum(shares)
    code = call(
        f"sm.Loan.{kind}",
        coupon.code,
        maturity.code,
        principal=principal and principal.code,
        redemption=redemption and redemption.code,
    )
    repayments = [share * scale for share in shares]
    return code, Loan(repayments, coupon.value, redemption.value if redemption else Fraction(1))


def _loan(draw: Draw) -> tuple[str, Loan]:
    coupon = draw.given(COUPON)
    draw.growths.append(coupon.value)
    kind = draw.weighted({"standard": 15, "listed": 2, "rising": 1, "arbitrary": 1, "payments": 1})
    if kind == "standard":
        return _standard_loan(draw, coupon)
    if kind in ("listed", "payments"):
        entries = draw.entries(_REPAYMENT, draw.one_of([1, 3, 5]))
        amounts = [entry.value for entry in entries]
        if kind == "listed":
            return call("sm.Loan", list_code(entries), coupon.code), Loan(amounts, coupon.value)
        code = call("sm.Loan.from_payments", list_code(entries), coupon.code)
        return code, Loan(lending.repayments_from(amounts, coupon.value), coupon.value)
    maturity = draw.given(Role("n N", fractions("3 4 6"), fractions("1")))
    dates = range(1, int(maturity.value) + 1)
    if kind == "rising":
        schedule, repayments = "10*t", [Fraction(10 * t) for t in dates]
    else:
        name = draw.sequence("Z", _REPAYMENT, 1, 6)
        schedule, repayments = f"{name}(t)", [draw.sequences[name][t] for t in dates]
    code = call("sm.Loan", f'"{schedule}"', coupon.code, maturity.code)
    return code, Loan(repayments, coupon.value)


def any_measure(draw: Draw) -> Question:
    code, loan = _loan(draw)
    return measures.question(draw, as_flow(code, loan.payments()))


def consol(draw: Draw) -> Question:
    coupon = draw.given(COUPON)
    stream = sums.Stream(lambda t: coupon.value, Fraction(1), math.inf)
    return measures.question(draw, Flow(call("sm.Loan.consol", coupon.code), [stream], math.inf))


def makeham(draw: Draw) -> Question:
    (code, loan), rate = _loan(draw), rates.flat(draw)
    value = sums.value(loan.payments(), rate.discount)
    if draw.chance(0.25):
        gain = Sized(loan.redemption * loan.principal) - value
        return Question(call("sm.capital_gain", code, rate.code), lambda: gain)
    form = draw.one_of([None, None, '"actuarial"', '"portfolio"'])
    return Question(call("sm.makeham", code, rate.code, form=form), lambda: value)


def makeham_risk(draw: Draw) -> Question:
    (code, loan), rate = _loan(draw), draw.given(rates.RATE.also(*draw.growths))
    part, measure = (
        draw.one_of(["", "", "par_", "repayment_"]),
        draw.one_of(["duration", "convexity"]),
    )
    coupon = {"": loan.coupon, "par_": rate.value, "repayment_": Fraction(0)}[part]
    valued = replace(loan, coupon=coupon, redemption=Fraction(1)) if part else loan
    return Question(
        f"{call('sm.makeham_risk', code, rate.code)}.{part}{measure}",
        lambda: getattr(sums, measure)(valued.payments(), discounting.nominal(rate.value)),
    )


def clean_price_of(draw: Draw, code: str, bond) -> Question:
    """`bond` is the oracle's loan or security."""
    paid = bond.payments()
    flow = as_flow(code, paid)
    at = measures.date(draw, flow)
    rate = measures.covering_rate(draw, flow, at.value)
    full = sums.value(sums.after(paid, at.value), rate.discount, at.value)
    return Question(
        call("sm.clean_price", code, rate.code, at=at.code), lambda: full - bond.accrued(at.value)
    )


def clean_price(draw: Draw) -> Question:
    return clean_price_of(draw, *_loan(draw))


def draw_taxes(draw: Draw, usual_relief: bool) -> tuple[dict[str, str | None], Taxes]:
    income = draw.given(TAX) if draw.chance(0.85) else None
    gains = draw.given(TAX) if draw.chance(0.7) else None
    relief = not usual_relief if draw.chance(0.25) else usual_relief
    keywords = {
        "income_tax": income and income.code,
        "gains_tax": gains and gains.code,
        "loss_relief": None if relief == usual_relief else str(relief),
    }
    rates_of_tax = (each.value if each else Fraction(0) for each in (income, gains))
    return keywords, Taxes(*rates_of_tax, relief)


def bought_at_a_price(draw: Draw) -> Question:
    """The value or the yield after tax."""
    (code, loan), (keywords, taxes) = _loan(draw), draw_taxes(draw, usual_relief=True)
    scheme = draw.weighted(
        {"realization": 4, "linear": 2, "constant_yield": 3, "mark_to_market": 1}
    )
    keywords["scheme"] = f'"{scheme}"'
    if scheme == "constant_yield":
        pre_tax = draw.given(rates.RATE.also(loan.coupon))
        keywords["pre_tax_yield"] = pre_tax.code
        draw.growths.append(pre_tax.value)
        books = lending.book_values(loan, scheme, 0, pre_tax.value)
    else:
        price, market = draw.given(PRICE), []
        keywords["price"] = price.code
        if scheme == "mark_to_market":
            swing = draw.given(Role("w", fractions("0.01 -0.02"), fractions("0")))
            n = len(loan.repayments)
            market = [loan.redemption + swing.value * (n - t) for t in range(1, n)]
            keywords["book_values"] = f'"{loan.redemption} + {swing}*({n} - t)"'
        books = lending.book_values(loan, scheme, price.value, market=market)
    net = lending.after_tax(loan, books, taxes)
    if scheme != "mark_to_market" and draw.chance(0.5):
        return Question(
            call("sm.after_tax_yield", code, **keywords),
            lambda: lending.rate_giving(net, books[0], 0),
        )
    rate = rates.flat(draw)
    return Question(
        call("sm.after_tax_value", code, rate.code, **keywords),
        lambda: sums.value(net, rate.discount),
    )


def bought_to_earn(draw: Draw) -> Question:
    """The price, duration or convexity at a yield after tax."""
    scheme = draw.weighted({"realization": 5, "linear": 3, "constant_yield": 2})
    if scheme == "constant_yield":  # the manual asks for numbers there
        draw.share_of_names = 0
    (code, loan), (keywords, taxes) = _loan(draw), draw_taxes(draw, usual_relief=True)
    rate = draw.given(rates.RATE.also(loan.coupon * (1 - taxes.income)))
    measure = draw.weighted({"price": 3, "duration": 2, "convexity": 1})

    def answer() -> Sized:
        discount = discounting.nominal(rate.value)
        net = lending.after_tax(loan, lending.books_to_earn(loan, scheme, taxes, discount), taxes)
        if measure == "price":
            return sums.value(net, discount) / loan.principal
        return getattr(sums, measure)(net, discount)

    code = call(f"sm.after_tax_{measure}", code, rate.code, **keywords, scheme=f'"{scheme}"')
    return Question(code, answer)


_QUESTIONS = {
    any_measure: 22,
    consol: 3,
    makeham: 18,
    makeham_risk: 8,
    clean_price: 12,
    bought_at_a_price: 22,
    bought_to_earn: 15,
}


def question(draw: Draw) -> Question:
    return draw.weighted(_QUESTIONS)(draw)
