"""Random questions about securities: to the worst date, and after two taxes."""

from dataclasses import replace
from fractions import Fraction

from tests.routes import loans, measures, rates
from tests.routes.draws import Draw, Question, Role, call, fractions
from tests.routes.lending import Security, Taxes
from tests.routes.sized import Sized

_COUPONS_A_YEAR = Role("p m", fractions("1 2 2 4"), fractions("1 12"))
_TERM = Role("n N", fractions("2 3 5 10 20"), fractions("1"))
_DELAY = Role("u", fractions("0.5 1 0.25"), fractions("0 1/12"))
_ENDINGS = {"term": 7, "range": 1, "calls": 1, "instalments": 1}


def draw_security(draw: Draw, ending: str) -> tuple[str, list[Security]]:
    """The code, and each way that the security may end. The last is its full term."""
    coupon = draw.given(loans.COUPON)
    draw.growths.append(coupon.value)
    frequency = (draw.given if ending == "term" else draw.number)(_COUPONS_A_YEAR)
    redemption = draw.given(Role("R", fractions("1 1 1.05 0.9")))
    terms = _TERM if frequency.name else _TERM.also(1 / frequency.value, 5 / frequency.value)
    term = draw.given(terms) if ending == "term" else draw.number(_TERM)
    full = Security(coupon.value, frequency.value, redemption.value, {term.value: Fraction(1)})
    early, later = term.value, term.value + 1
    keywords, options = {"term": term.code}, [full]
    if ending == "range":
        keywords = {"term": f"({early}, {later})"}
        dates = (early + place / frequency.value for place in range(int(frequency.value) + 1))
        options = [replace(full, shares={date: Fraction(1)}) for date in dates]
    elif ending == "calls":
        price = draw.given(loans.REDEMPTION)
        keywords = {"term": str(later), "calls": f"{{{early}: {price.code}}}"}
        options = [replace(full, redemption=price.value), replace(full, shares={later: 1})]
    elif ending == "instalments":
        keywords = {"instalments": f"{{{early}: 0.25, {later}: 0.75}}"}
        options = [replace(full, shares={early: Fraction(1, 4), later: Fraction(3, 4)})]
    return call("sm.Security", coupon.code, frequency.code, redemption.code, **keywords), options


def draw_late_taxes(draw: Draw) -> tuple[dict[str, str | None], Taxes]:
    keywords, taxes = loans.draw_taxes(draw, usual_relief=False)
    if not draw.chance(0.2):
        return keywords, taxes
    delay = draw.given(_DELAY)
    return {**keywords, "tax_delay": delay.code}, replace(taxes, delay=delay.value)


def _lowest(answers: list[Sized]) -> Sized:
    return min(answers, key=lambda answer: answer.value)


def price(draw: Draw) -> Question:
    code, options = draw_security(draw, draw.weighted(_ENDINGS))
    keywords, taxes = draw_late_taxes(draw)
    last = max(options[-1].shares) + taxes.delay
    rate = rates.rate(draw, [last], last, has_whole_dates=False)
    return Question(
        call(f"{code}.price", rate.code, **keywords),
        lambda: _lowest([option.price(rate.discount, taxes) for option in options]),
    )


def net_yield(draw: Draw) -> Question:
    ending = draw.weighted(_ENDINGS)
    if ending in ("range", "calls"):  # the yield to worst takes numbers only
        draw.share_of_names = 0
    code, options = draw_security(draw, ending)
    (keywords, taxes), paid = draw_late_taxes(draw), draw.given(loans.PRICE)
    return Question(
        call(f"{code}.net_yield", paid.code, **keywords),
        lambda: _lowest([option.net_yield(paid.value, taxes) for option in options]),
    )


def clean_price(draw: Draw) -> Question:
    code, [security] = draw_security(draw, draw.weighted({"term": 7, "instalments": 1}))
    return loans.clean_price_of(draw, code, security)


def any_measure(draw: Draw) -> Question:
    code, [security] = draw_security(draw, draw.weighted({"term": 7, "instalments": 1}))
    return measures.question(draw, loans.as_flow(code, security.payments()))


def question(draw: Draw) -> Question:
    return draw.weighted({price: 9, net_yield: 5, clean_price: 3, any_measure: 3})(draw)
