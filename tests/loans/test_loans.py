import random
from fractions import Fraction

import mpmath
import pytest
import sympy as sp

import symmakeham as sm

ANY = sm.Loan("Z(t)", coupon="c", maturity="n")
SCHEMES = ["realization", "constant_yield", "linear"]


def random_loan(seed):
    """A loan, and its payments worked out period by period."""
    pick = random.Random(seed)
    weights = [pick.randint(0, 9) for _ in range(pick.randint(1, 6))] + [1]
    repaid = [Fraction(each, sum(weights)) for each in weights]
    coupon = Fraction(pick.randint(1, 12), 100)
    payments = [coupon * sum(repaid[k:]) + each for k, each in enumerate(repaid)]
    return sm.Loan(repaid, coupon), repaid, coupon, payments


def value(payments, rate, weight=lambda t: 1):
    return sum(weight(t) * each / (1 + rate) ** t for t, each in enumerate(payments, 1))


def near(expected):
    return pytest.approx(float(expected), rel=1e-12)


@pytest.mark.parametrize(
    "build",
    [
        lambda: sm.makeham(ANY, "y"),
        lambda: sm.makeham(ANY, "y", form="actuarial"),
        lambda: sm.makeham(ANY, "y", form="portfolio"),
        lambda: sm.capital_gain(ANY),
        lambda: sm.makeham_risk(ANY).duration,
        lambda: sm.makeham_risk(ANY).convexity,
        lambda: sm.accounts(ANY, "k_0", book_values="k(t)").total_gain,
        lambda: sm.after_tax_value(ANY, "x", "k", income_tax="tau", gains_tax="g", scheme="linear"),
        lambda: sm.after_tax_price(ANY, "x", income_tax="tau", gains_tax="g"),
        lambda: sm.pass_through_yield(ANY, coupon="c", price="k"),
        lambda: sm.Project("P(t)", internal_rate="y").after_tax_value(),
        lambda: sm.Security("D", "p", "R", "n").price("i", income_tax="t_1", gains_tax="t_2"),
        sm.babcock,
        sm.mark_to_market_value,
    ],
    ids=range(14),
)
def test_results_in_symbols_carry_a_proof(build):
    assert build().derivation.check().status == "proved"


@pytest.mark.parametrize(
    "build",
    [
        lambda: sm.makeham_risk(ANY).duration,
        lambda: sm.capital_gain(ANY),
        lambda: sm.makeham(ANY, "y", form="portfolio"),
        lambda: sm.makeham(sm.Loan.from_payments("(1+g)^t"), "y"),
        lambda: sm.balance("L", sm.CashFlow("P"), "i", at="k"),
        sm.periodic_difference_property,
    ],
    ids=range(6),
)
def test_results_in_symbols_verify(build):
    assert build().verify().ok


@pytest.mark.parametrize("seed", range(4))
def test_price_and_risk_of_any_schedule(seed):
    loan, _, _, payments = random_loan(seed)
    rate = Fraction(7, 100)
    price = value(payments, rate)
    assert sm.makeham(loan, rate).expr == price
    assert float(sm.capital_gain(loan, rate)) == near(1 - price)
    risk = sm.makeham_risk(loan, rate)
    assert float(risk.duration) == near(value(payments, rate, lambda t: t) / price)
    assert float(risk.convexity) == near(value(payments, rate, lambda t: t * (t + 1)) / price)
    assert list(loan.schedule()["payment"]) == pytest.approx(payments)
    assert float(sm.makeham(sm.Loan.from_payments(payments, loan.coupon), rate)) == near(price)


@pytest.mark.parametrize("price", [Fraction(9, 10), Fraction(21, 20)])
@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_yield_after_tax_prices_the_taxed_payments(scheme, price):
    loan, repaid, coupon, payments = random_loan(5)
    n, pre_tax = len(repaid), sm.yields([-price, *payments])[0]
    book = {
        "realization": lambda t: price * sum(repaid[t:]),
        "linear": lambda t: (price + (1 - price) * t / n) * sum(repaid[t:]),
        "constant_yield": lambda t: value(payments[t:], pre_tax),
    }[scheme]
    gains = [repaid[t] + book(t + 1) - book(t) for t in range(n)]
    taxed = [p - 0.4 * coupon * sum(repaid[t:]) - 0.25 * gains[t] for t, p in enumerate(payments)]
    options = {"income_tax": 0.4, "gains_tax": 0.25, "scheme": scheme}
    rate = float(sm.after_tax_yield(loan, price, **options))
    assert value(taxed, rate) == near(price)
    assert float(sm.after_tax_price(loan, rate, **options)) == near(price)
    duration = value(taxed, rate, lambda t: t) / price
    assert float(sm.after_tax_duration(loan, rate, **options)) == near(duration)
    convexity = value(taxed, rate, lambda t: t * (t + 1)) / price
    assert float(sm.after_tax_convexity(loan, rate, **options)) == near(convexity)
    books = sm.accounts(loan, price, scheme=scheme)
    assert float(books.total_gain) == near(1 - price)
    assert float(sm.present_value(books.realized + books.accrued, 0.3)) == near(value(gains, 0.3))


def test_constant_yield_taxation_is_neutral():
    options = {"income_tax": 0.3, "gains_tax": 0.3, "scheme": "constant_yield"}
    assert float(
        sm.after_tax_yield(sm.Loan.serial(0.02, 12), pre_tax_yield=0.1, **options)
    ) == near(0.07)


def test_overshooting_starts_where_direct_sums_say():
    def first(weight, limit):
        for n in range(1, 200):
            payments = [0.04] * (n - 1) + [1.04]
            if value(payments, 0.08, weight) / value(payments, 0.08) > limit:
                return n
        return None

    assert float(sm.overshoot(0.04, 0.08)) == first(lambda t: t, 13.5)
    assert float(sm.overshoot(0.04, 0.08, measure="convexity")) == first(
        lambda t: t * (t + 1), 364.5
    )


def test_makeham_reversed():
    price = 1 / value([0.06] * 9 + [1.06], 0.04)
    assert float(sm.pass_through_yield(sm.Loan.bullet("y", 10), coupon=0.04, price=price)) == near(
        0.06
    )
    with pytest.raises(sm.Error, match="depend"):
        sm.pass_through_yield(sm.Loan.annuity("y", 10), coupon=0.04, price=0.9)


def test_the_worst_call_can_be_in_the_middle():
    calls = {2: 1.2, 3: 1.0, 4: 1.2}
    prices = [value([0.1] * (n - 1) + [0.1 + paid], 0.05) for n, paid in {**calls, 5: 1}.items()]
    security = sm.Security(0.1, 1, 1, 5, calls=calls)
    assert float(security.price(0.05)) == near(min(prices))
    assert float(security.net_yield(min(prices))) == near(0.05)


def test_relief_for_a_loss_is_a_choice():
    security, gross = sm.Security(0.1, 1, 1, 3), value([0.1, 0.1, 1.1], 0.05)
    assert not security.has_gain(0.05) and security.has_gain(0.05, income_tax=0.6)
    assert float(security.price(0.05, gains_tax=0.3)) == near(gross)
    relieved = float(security.price(0.05, gains_tax=0.3, loss_relief=True))
    assert gross + 0.3 * (relieved - 1) / 1.05**3 == near(relieved)


def test_average_rates_with_negative_capital():
    flows = [-100, 300, -209]
    averages = sm.average_rates([sm.Asset(flows, [0.1])], 0.05)
    assert float(averages.air) > float(averages.avr) and not averages.is_profitable
    assert float(averages.npv) == near(flows[0] + value(flows[1:], 0.05))


def test_economic_depreciation_puts_the_whole_gain_in_the_first_period():
    averages = sm.average_rates([sm.Asset.economic([-100, 60, 60], 0.05)], 0.05)
    first = (60 + 60 / 1.05) / 100 - 1
    assert averages.periods()["interest rate"] == [near(first), near(0.05)]


def test_average_rates_in_continuous_time():
    asset = sm.Asset.from_capital("10 - t", "t/100", 10, continuous=True)
    capital = mpmath.quad(lambda t: (10 - t) * mpmath.exp(-0.04 * t), [0, 10])
    interest = mpmath.quad(lambda t: t / 100 * (10 - t) * mpmath.exp(-0.04 * t), [0, 10])
    assert float(sm.average_rates([asset], sm.Rate.force(0.04)).air) == near(interest / capital)


def test_the_twelve_means_agree():
    assets = [sm.Asset([-100, 30, 90], [0.2]), sm.Asset([50, -20, -40], [0.05])]
    averages = sm.average_rates(assets, [0.03, 0.07])
    interest = (20 - 2.5) / 1.03 + (0 - 7.5) / 1.03 / 1.07
    capital = 50 / 1.03 + (90 - 32.5) / 1.03 / 1.07
    assert float(averages.air) == near(interest / capital)
    assert averages.commutation()["AIR"][0] == near(interest / capital)
    means = [row for row in averages.means().rows if row[0] == "AVR"][0][1:]
    assert list(means) == [near((1.5 / 1.03 + 57.5 * 0.07 / 1.03 / 1.07) / capital)] * 4


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: sm.Loan([0.3, 0.3], 0.05, principal=1), "principal"),
        (lambda: sm.after_tax_yield(sm.Loan.bullet(0.04, 5), 0.9, income_tax=50), "50"),
        (lambda: sm.after_tax_yield(sm.Loan.bullet(0.04, 5), 85), "85"),
        (lambda: sm.average_rates([sm.Asset([-100, 215, -126], [0.1])], 0.05).air, "capital"),
    ],
    ids=range(4),
)
def test_likely_slips_get_a_message(call, cause):
    with pytest.raises(sm.Error, match=cause):
        call()


def test_tables_convert():
    table = sm.Loan([sp.Rational(1, 2)] * 2, 0.1).schedule()
    assert table.to_pandas()["payment"].tolist() == [0.6, 0.55]
    assert table.to_csv().splitlines()[1] == "1,0.6,0.1,0.5,0.5"
    assert "'=1+1" in sm.Table(["name"], [["=1+1"]]).to_csv()


def test_symbolic_flows_are_valued_at_a_rate_of_zero():
    value = sm.average_rates(sm.Asset(["-a", "b", "c"], ["i"]), 0).value
    assert value.evaluate(a=10, b=4, c=7, i=1) == 11
