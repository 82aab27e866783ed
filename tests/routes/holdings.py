"""Random questions about flows at their own times, real loans, and securities bought later."""

import datetime
import math
from dataclasses import replace
from fractions import Fraction

from tests.routes import discounting, lending, loans, measures, payments, rates, securities, sums
from tests.routes.discounting import Discount
from tests.routes.draws import Draw, Given, Question, Role, call, fractions, list_code
from tests.routes.flows import COUNT, Flow
from tests.routes.mortgages import Mortgage
from tests.routes.payments import AMOUNT
from tests.routes.sized import Sized, Undefined, root

_TIME = Role("u w", fractions("0.5 1 1.25 2 3.5 7 47/365 400/365"), fractions("0 0 1/12"))
_EVERY = Role("k", fractions("2 3 5"), fractions("1"))
_PAYMENTS = Role("n N", fractions("6 8 12 24"))
_SIZE = Role("L F", fractions("1000 2500"))
_EARLY = Role("k h", fractions("1 2 3"))
_EXTRA = Role("X B", fractions("50 100 250"), fractions("0"))
_BOUGHT = Role("s", fractions("0.25 0.3 0.75 47/365"), fractions("0 0.5 1"))
_YEAR_END = Role("e_0", fractions("0 0 0.25"), fractions("1 0.5"))
_FIRST_DAY = datetime.date(2023, 11, 15)


def _at_times(draw: Draw) -> Flow:
    count = draw.one_of([1, 2, 3, 5])
    amounts = draw.entries(AMOUNT, count)
    if draw.chance(0.35):
        days = [draw.one_of([0, 31, 107, 366, 400, 1500]) for _ in range(count)]
        keys = [f'"{_FIRST_DAY + datetime.timedelta(each)}"' for each in days]
        has_origin = draw.chance(0.4)
        times = [Fraction(each - (0 if has_origin else min(days)), 365) for each in days]
        origin = f'"{_FIRST_DAY}"' if has_origin else None
    else:
        given = draw.entries(_TIME, count)
        keys, times, origin = [x.code for x in given], [x.value for x in given], None
    pairs = ", ".join(f"({key}, {x.code})" for key, x in zip(keys, amounts, strict=True))
    streams = [sums.single(time, x.value) for time, x in zip(times, amounts, strict=True)]
    return Flow(call("sm.CashFlow.from_times", f"[{pairs}]", origin=origin), streams, max(times))


def _pasted(draw: Draw) -> Flow:
    amounts = [draw.one_of(fractions("-1250.5 100 0 1234567.89 -75")) for _ in range(3)]
    sign = draw.one_of(["", "$", "£"])
    cells = [f"{sign}{float(abs(x)):,.2f}" if x else "-" for x in amounts]
    cells = [
        draw.one_of(["-{}", "({})"]).format(c) if x < 0 else c
        for c, x in zip(cells, amounts, strict=True)
    ]
    code = call("sm.CashFlow.from_payments", repr(draw.one_of([cells, "\t".join(cells)])))
    return Flow(code, [sums.single(t, x) for t, x in enumerate(amounts, 1)], Fraction(3))


def _every_few_years(draw: Draw) -> Flow:
    count, gap = draw.given(replace(COUNT, boundary=())), draw.given(_EVERY)
    payment = payments.payment(draw, count.value)
    code = call("sm.CashFlow", f'"{payment.text}"', count.code, every=gap.code)
    stream = sums.Stream(payment.amount, Fraction(1), count.value, 1 / gap.value)
    return Flow(code, [stream], count.value * gap.value)


def of_a_flow(draw: Draw) -> Question:
    kind = draw.weighted({_at_times: 6, _every_few_years: 3, _pasted: 1})
    return measures.question(draw, kind(draw))


def on_a_curve(draw: Draw) -> Question:
    """Spot or forward rates at their own times and compounding."""
    times = sorted({draw.number(_TIME).value or Fraction(4) for _ in range(3)})
    quoted, amounts = draw.entries(rates.RATE, len(times)), draw.entries(AMOUNT, len(times))
    frequency = draw.one_of([1, 2, 12, "oo"])
    flat = [
        discounting.force(x.value) if frequency == "oo" else discounting.nominal(x.value, frequency)
        for x in quoted
    ]
    by_time = dict(zip(times, flat, strict=True))
    kind = draw.one_of(["spot", "by_period"])
    discount = discounting.piecewise(flat, times[:-1])
    if kind == "spot":
        discount = Discount(lambda date, shift: by_time.get(date, flat[0]).factor(date, shift))

    def by_times(entries: list[Given]) -> str:
        return (
            "{" + ", ".join(f'"{t}": {x.code}' for t, x in zip(times, entries, strict=True)) + "}"
        )

    flow = call("sm.CashFlow.from_times", by_times(amounts))
    curve = call(f"sm.Rate.{kind}", by_times(quoted), frequency=repr(frequency))
    paid = [(time, Sized(x.value)) for time, x in zip(times, amounts, strict=True)]
    if draw.chance(0.5):
        return Question(call("sm.present_value", flow, curve), lambda: sums.value(paid, discount))
    code = call("sm.duration", flow, curve, modified="True")
    return Question(code, lambda: sums.modified(paid, discount, 1))


def _coupons(draw: Draw, count: int, frequency: int) -> tuple[str, list[Fraction]]:
    first = draw.given(loans.COUPON)
    draw.growths.append(first.value)
    if draw.chance(0.55):
        return first.code, [first.value / frequency] * count
    later, change = draw.given(loans.COUPON), draw.one_of([1, 2, 4])
    entries = [first] * change + [later] * (count - change)
    code = list_code(entries)
    if draw.chance(0.6):
        early, late = (f"sm.Rate.nominal({x.code}, {frequency})" for x in (first, later))
        code = f'sm.Rate.piecewise(({early}, "{change}/{frequency}"), ({late}, "oo"))'
    return code, [each.value / frequency for each in entries]


def _mortgage(draw: Draw) -> tuple[str, Mortgage]:
    is_numeric = draw.chance(0.55)
    if is_numeric:
        draw.share_of_names = 0
    kind, frequency = draw.one_of(["annuity", "annuity", "serial"]), draw.one_of([1, 1, 12])
    count, size = draw.number(_PAYMENTS), draw.given(_SIZE)
    n = int(count.value)
    coupon, coupons = _coupons(draw, n, frequency)
    code = call(f"sm.Loan.{kind}", coupon, count.code, principal=size.code, frequency=frequency)
    share = int(kind == "serial")
    rules = [lambda level, interest: level + share * interest] * n
    loan = Mortgage(size.value, coupons, rules, Fraction(frequency))
    if draw.chance(0.3):
        years = draw.number(_EARLY)
        code += f'.paying("interest", last={years.code})'
        loan.interest_only = int(years.value)
    if draw.chance(0.3):
        balloon = draw.given(_EXTRA)
        code += f'.paying("level + {balloon}", {n})'
        rules[-1] = lambda level, interest: level + balloon.value
    if draw.chance(0.35):
        number, extra = draw.one_of([2, 4]), draw.given(_EXTRA)
        keep = draw.one_of(["term", "payment"]) if is_numeric else "term"
        code += f'.prepaid({{{number}: {extra.code}}}, keep="{keep}")'
        loan.extras[number] = extra.value, keep
    if draw.chance(0.3):
        code, loan.in_advance = code + ".in_advance()", True
    if is_numeric and draw.chance(0.4):
        code, loan.unit = code + ".rounded()", Fraction(1, 100)
    return code, loan


def of_a_loan(draw: Draw) -> Question:
    code, loan = _mortgage(draw)
    what = draw.weighted({"measure": 5, "makeham": 3, "interest": 2})
    if what == "measure":
        return measures.question(draw, loans.as_flow(code, loan.payments()))
    rate = rates.flat(draw)
    value = sums.value(loan.payments(int(what == "interest")), rate.discount)
    if what == "makeham":
        return Question(call("sm.makeham", code, rate.code), lambda: value)
    return Question(call("sm.present_value", f"{code}.interest()", rate.code), lambda: value)


def of_a_security(draw: Draw) -> Question:
    code, [security] = securities.draw_security(draw, "term")
    keywords, taxes = securities.draw_late_taxes(draw)
    at, end = draw.given(_BOUGHT), draw.given(_YEAR_END) if draw.chance(0.5) else None
    [term] = security.shares
    if at.value >= term:
        raise Undefined("it is redeemed by then")

    def tax_date(date: Fraction) -> Fraction:
        return (math.ceil(date - end.value) + end.value if end else date) + taxes.delay

    def net(price) -> sums.Payments:
        coupons = sums.after(security.coupons(), at.value)
        due = [(tax_date(date), amount * -taxes.income) for date, amount in coupons]
        due.append((tax_date(term), taxes.on_gain(Sized(security.redemption) - price) * -1))
        paid = [*coupons, (term, Sized(security.redemption)), *due]
        return [(date - at.value, amount) for date, amount in paid]

    keywords |= {"at": at.code, "tax_year_end": end and end.code}
    if draw.chance(0.3):
        paid = draw.given(loans.PRICE)
        code = call(f"{code}.net_yield", paid.code, **keywords)
        return Question(code, lambda: lending.rate_giving(net(paid.value), paid.value, 0))
    rate = rates.flat(draw)
    return Question(
        call(f"{code}.price", rate.code, **keywords),
        lambda: root(lambda price: sums.value(net(price), rate.discount) - price, 1),
    )


def question(draw: Draw) -> Question:
    return draw.weighted({of_a_flow: 35, on_a_curve: 10, of_a_loan: 35, of_a_security: 20})(draw)
