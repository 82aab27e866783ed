"""Random cash flows: their code, beside the streams that the oracle adds up."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

from tests.routes import payments
from tests.routes.draws import Draw, Role, call, fractions, list_code
from tests.routes.payments import AMOUNT, GROWTH, STEP, Payment
from tests.routes.sized import Sized, Undefined, sized
from tests.routes.sums import Stream

COUNT = Role("n N", fractions("3 4 5 6 10 12 20 24 30"), fractions("1 1 2 120 360"))
YEARS = Role("n N", fractions("2 3 5 10 20 30"), fractions("1"))
FREQUENCY = Role("m p", fractions("2 4 12 12"), fractions("1 1 52"))
_START = Role("k k_0", fractions("0 0 2 3"), fractions("1"))
_DEFERRAL = Role("u w", fractions("1 2 3 5 0.5 0.25"), fractions("0 1/12 47/365 2.5"))
_END_OF_FLOW = Role("T n", fractions("1 3 5 10 20 6.5"), fractions("0.5 1/12 47/365"))
_FACTOR = Role("x z", fractions("2 0.5 12"), fractions("0 -1 1"))
_PERPETUAL_SHARE = 0.14


@dataclass(frozen=True)
class Flow:
    code: str
    streams: list[Stream]
    end: Fraction | float  # the last payment, or the end of an annuity's term

    def dates_of_note(self) -> list[Fraction]:
        """Where the streams start and stop."""
        ends = (stream.date(t) for stream in self.streams for t in (stream.first, stream.last))
        return [date for date in ends if date != math.inf]

    def has_whole_dates(self) -> bool:
        return all(
            stream.frequency == 1 and stream.delay % 1 == 0 and not stream.is_continuous
            for stream in self.streams
        )


def _optional(draw: Draw, share: float, role: Role, default: int) -> tuple[str | None, Fraction]:
    if not draw.chance(share):
        return None, Fraction(default)
    given = draw.given(role)
    return given.code, given.value


def _horizon(draw: Draw, role: Role) -> tuple[str, Fraction | float]:
    if draw.chance(_PERPETUAL_SHARE):
        return '"oo"', math.inf
    given = draw.given(role)
    return given.code, given.value


def _typed(payment: Payment) -> str:
    is_number = payment.text.replace(".", "").isdigit()
    return payment.text if is_number else f'"{payment.text}"'


def _of_stream(code: str, stream: Stream) -> Flow:
    if stream.last < stream.first or (stream.is_continuous and stream.last == stream.first):
        raise Undefined("the horizon is before the start")
    return Flow(code, [stream], stream.date(stream.last))


def by_formula(draw: Draw) -> Flow:
    horizon, last = _horizon(draw, COUNT)
    start, first = _optional(draw, 0.2, _START, 1)
    frequency, times = _optional(draw, 0.25, FREQUENCY, 1)
    payment = payments.payment(draw, last)
    code = call("sm.CashFlow", _typed(payment), horizon, start=start, frequency=frequency)
    return _of_stream(code, Stream(payment.amount, first, last, times, growth=payment.growth))


def continuous(draw: Draw) -> Flow:
    horizon, last = _horizon(draw, _END_OF_FLOW)
    start, first = _optional(draw, 0.2, Role("s_0", fractions("1 0.5 2"), fractions("0")), 0)
    payment = payments.payment(draw, last, is_continuous=True)
    stream = Stream(
        payment.amount,
        first,
        last,
        growth=payment.growth,
        is_continuous=True,
        kinks=payment.kinks,
        needs_yearly_panels=payment.needs_yearly_panels,
    )
    return _of_stream(call("sm.CashFlow.continuous", _typed(payment), horizon, start=start), stream)


def listed(draw: Draw) -> Flow:
    entries = draw.entries(AMOUNT, draw.one_of([1, 2, 3, 4, 5, 8]))
    start, first = _optional(draw, 0.3, _START, 1)
    frequency, times = _optional(draw, 0.2, FREQUENCY, 1)
    code = call("sm.CashFlow.from_payments", list_code(entries), start=start, frequency=frequency)
    last = first + len(entries) - 1
    return _of_stream(code, Stream(lambda t: entries[int(t - first)].value, first, last, times))


def arbitrary(draw: Draw) -> Flow:
    horizon, first = (
        draw.given(Role("n N", fractions("3 4 6"), fractions("1"))),
        draw.one_of([0, 1]),
    )
    name = draw.sequence("C", AMOUNT, first, 6)
    amounts = draw.sequences[name]
    code = call("sm.CashFlow", f'"{name}(t)"', horizon.code, start=None if first else "0")
    return _of_stream(code, Stream(lambda t: amounts[int(t)], Fraction(first), horizon.value))


def annuity(draw: Draw) -> Flow:
    amount = draw.given(AMOUNT)
    frequency, times = _optional(draw, 0.65, FREQUENCY, 1)
    is_counted, is_in_advance = draw.chance(0.3), draw.chance(0.35)
    years = YEARS
    if frequency in ("2", "4", "12"):
        years = YEARS.also(Fraction(1, 2), Fraction(5, 2), 7 / times)
    length_code, length = _horizon(draw, COUNT if is_counted else years)
    count = length if is_counted else length * times
    deferral, wait = _optional(draw, 0.2, _DEFERRAL, 0)
    rise = draw.weighted({"none": 5, "growth": 3, "step": 2})
    growth_code, growth = _optional(draw, rise == "growth", GROWTH, 0)
    step_code, step = _optional(draw, rise == "step", STEP, 0)
    draw.growths.append(growth)

    def paid(t) -> Sized:
        years = (t - 1) // times
        return (Sized(amount.value) + step * years) * payments.grown(growth, years)

    code = call(
        "sm.CashFlow.annuity",
        amount.code,
        **{"count" if is_counted else "term": length_code},
        frequency=frequency,
        advance="True" if is_in_advance else None,
        deferred=deferral,
        growth=growth_code,
        step=step_code,
    )
    delay = wait - 1 / times if is_in_advance else wait
    stream = Stream(paid, Fraction(1), count, times, delay, math.log1p(growth) / times)
    return Flow(code, [stream], wait + count / times)


def _times(streams: list[Stream], factor: Fraction) -> list[Stream]:
    def scaled(stream: Stream) -> Stream:
        return replace(stream, amount=lambda t: sized(stream.amount(t)) * factor)

    return list(map(scaled, streams))


def _moved_and_scaled(draw: Draw, flow: Flow) -> Flow:
    if draw.chance(0.17):
        wait = draw.given(_DEFERRAL)
        streams = [replace(each, delay=each.delay + wait.value) for each in flow.streams]
        flow = Flow(f"{flow.code}.deferred({wait.code})", streams, flow.end + wait.value)
    if draw.chance(0.08):
        factor = draw.given(_FACTOR)
        flow = Flow(f"({flow.code} * {factor.code})", _times(flow.streams, factor.value), flow.end)
    return flow


def _one_flow(draw: Draw) -> Flow:
    kind = draw.weighted({by_formula: 45, annuity: 28, listed: 10, continuous: 13, arbitrary: 4})
    return _moved_and_scaled(draw, kind(draw))


def flow(draw: Draw) -> Flow:
    first = _one_flow(draw)
    if not draw.chance(0.2):
        return first
    second = _one_flow(draw)
    sign, factor = ("-", -1) if draw.chance(0.25) else ("+", 1)
    streams = first.streams + _times(second.streams, Fraction(factor))
    both = Flow(f"({first.code} {sign} {second.code})", streams, max(first.end, second.end))
    return _moved_and_scaled(draw, both)
