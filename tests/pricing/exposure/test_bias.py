"""A simulated figure's standard error covers its bias too."""

import numpy as np
import pytest
from scipy.special import ndtr

from benchmarks import coverage
from pricing import (
    BandedLink,
    Basket,
    Cds,
    ConstantLink,
    Counterparty,
    Curve,
    DeterministicRates,
    Firm,
    FractionalVasicek,
    Index,
    Market,
    Method,
    RateSwap,
    Spreads,
    Steps,
    Trade,
    Vasicek,
    cva,
    price,
)
from pricing.engines.later import NOW, LaterProblem
from pricing.engines.later_values.forecasts import RatesOnGrid
from pricing.engines.later_values.regression import Regression
from pricing.engines.later_values.schedule import Schedule
from pricing.engines.method import AUTO
from pricing.engines.problem import Holding, Problem
from pricing.valuation.valuer import Valuer
from tests.networks import FLAT
from tests.support import leaves

BANK = Counterparty("Bank", 0.4)


def both_ways(market, contracts, paths=100_000, **options):
    trades = [Trade(*row) for row in enumerate(contracts)]
    return [cva(market, trades, BANK, times=[1], method=how, **options) for how in (AUTO, Method("simulation", paths))]


def test_a_proxy_on_the_wrong_side_of_zero_is_found_out(monkeypatch):
    """B's default makes the protection an asset. With no regression the proxy never learns of that."""
    market = Market(FLAT, {"A": Firm(0.01), "B": Firm(0.1), "Bank": Firm(0.02)}, [ConstantLink("B", "A", 0.05)])
    swap = Cds(reference="A", maturity=5, recovery=0.4, coupon=0.02, notional=1e7)
    exact, drawn = both_ways(market, [swap])
    assert drawn["cva"] == pytest.approx(exact["cva"], abs=3 * drawn.standard_errors["cva"])
    assert drawn.standard_errors["cva"] < 0.02 * exact["cva"]
    assert "rough_exposure" not in dict(drawn.warnings)
    monkeypatch.setattr(Regression, "predicted", lambda *_: 0.0)
    _, blind = both_ways(market, [swap])
    assert blind["cva"] < 0.1 * exact["cva"]
    assert exact["cva"] - blind["cva"] < 2 * blind.standard_errors["cva"]
    assert "rough_exposure" in dict(blind.warnings)


def test_a_regression_is_checked_between_its_times_too():
    """On few states, one that is fitted at a dozen times can be right at each and 7% off between them."""
    firms = {"A": Firm(0.042), "Wide": Firm(0.6), "B": Firm(0.015), "Bank": Firm(0.03)}
    market = Market(FLAT, firms, [BandedLink("*", "*", [(1, 1.4), (9, 0.25)], proportional=True)])
    exact, drawn = both_ways(market, [Cds(reference="A", maturity=3.4, recovery=0.4, coupon=0.025)], threshold=0)
    assert drawn["cva"] == pytest.approx(exact["cva"], abs=3 * drawn.standard_errors["cva"])
    assert drawn.standard_errors["cva"] < 0.01 * exact["cva"]


def test_a_bump_that_switches_a_link_on_is_felt():
    """The unbumped market has exact tables, and so needs no checks of its own."""
    firms = {"A": Firm(0.03), "B": Firm(0.2), "Bank": Firm(0.02)}
    market = Market(FLAT, firms, [ConstantLink("B", "A", 0.0)])
    swap = Cds(reference="A", maturity=5, recovery=0.4, coupon=0.0, notional=1e7)
    exact, drawn = both_ways(market, [swap], paths=20_000, include=["risk"])
    (wanted,), (error,) = exact["risk"]["contagion01"], drawn.standard_errors["risk"]["contagion01"]
    assert drawn["risk"]["contagion01"] == pytest.approx([wanted], abs=4 * error)
    assert error < 0.05 * abs(wanted)


def test_baskets_of_two_maturities_on_stepped_curves_are_as_exact_as_they_say():
    steps = Steps((0.25, 0.55, 0.19), (1.0, 3.0))
    market = Market(FLAT, {"A": Firm(steps), "B": Firm(0.15), "Bank": Firm(0.02)}, spreads=Spreads(0))
    terms = {"references": ["A", "B"], "recovery": 0.4, "coupon": 0.01}
    exact, drawn = both_ways(
        market, [Basket(nth=2, maturity=3.04, **terms), Basket(nth=1, maturity=3.01, **terms)], 4000
    )
    for path in ("trades.0.riskless_value", "trades.1.riskless_value"):
        assert leaves(drawn.figures)[path] == pytest.approx(leaves(exact.figures)[path], abs=1e-4)


def assert_within_errors(exact, drawn, *paths, most=0.05):
    for path in paths:
        wanted, found, error = (leaves(one)[path] for one in (exact.figures, drawn.figures, drawn.standard_errors))
        assert found == pytest.approx(wanted, abs=3.5 * error), path
        assert error < most * abs(wanted), path


def test_a_crowd_counts_the_counterparty_that_has_just_failed():
    market = Market(
        FLAT, {"A": Firm(0.03), "Pool": Firm(0.01, count=8), "Bank": Firm(0.02)}, [ConstantLink("*", "A", 0.05)]
    )
    index = Index(references=["A", "Pool"], maturity=5, recovery=0.4, coupon=0.01, notional=1e7)
    exact, drawn = both_ways(market, [index], paths=20_000)
    assert exact["cva"] == pytest.approx(641.8, abs=0.05)  # by a separate chain
    assert_within_errors(exact, drawn, "cva", "exposure.at_default.0")


def test_protection_on_the_counterparty_that_starts_later():
    market = Market(DeterministicRates(0), {"Bank": Firm(0.0061)}, (), "2026-09-20", "USD")
    swap = Cds(
        reference="Bank", start_date="2028-10-09", maturity="2029-01-06", recovery=0.4, coupon=0.01, notional=4e5
    )
    assert_within_errors(*both_ways(market, [swap], paths=5000), "cva", most=0.005)


def test_a_premium_that_is_earned_outlives_the_default_of_its_reference():
    """The protection ends on a Saturday, and its last premium is paid two days later."""
    market = Market(DeterministicRates(0), {"Bank": Firm(0.03)}, (), "2026-07-01", "EUR")
    sold = Cds(reference="Bank", maturity="2026-08-22", recovery=0.4, coupon=0.05, notional=1e7, side="sell")
    (period,) = price(market, sold, include=["schedule"])["schedule"]
    chance = np.exp(-0.03 * 52 / 365) - np.exp(-0.03 * 54 / 365)
    for answer in both_ways(market, [sold], paths=5000):
        assert answer["cva"] == pytest.approx(0.6 * chance * period["amount"], rel=1e-3)


def test_a_rare_default_that_moves_the_trades_is_seen_on_the_branches():
    firms = {"A": Firm(0.01), "Rare": Firm(0.0002), "Bank": Firm(0.02)}
    market = Market(FLAT, firms, [ConstantLink("Rare", "A", 2.0)])
    swap = Cds(reference="A", maturity=3, recovery=0.4, coupon=0.005, notional=1e7)
    assert_within_errors(*both_ways(market, [swap], paths=5000), "cva", "exposure.expected.0")


def test_a_rare_default_that_the_counterparty_needs_is_drawn():
    """The bank cannot default by itself, and a distressed name leaves the tilts small."""
    firms = {"Wide": Firm(2.0), "Rare": Firm(0.0005), "Bank": Firm(0.0)}
    market = Market(FLAT, firms, [ConstantLink("Rare", "*", 0.1)])
    trades = [
        RateSwap(maturity=5, fixed_rate=0.01, notional=1e7),
        Cds(reference="Wide", maturity=3, recovery=0.4, coupon=0),
    ]
    assert_within_errors(*both_ways(market, trades, paths=20_000), "cva", "exposure.at_default.0", most=0.1)


def test_a_moving_spread_that_a_link_takes_below_zero_is_floored():
    firms = {"A": Firm(0.02), "Bank": Firm(0.02)}
    market = Market(FLAT, firms, [ConstantLink("Bank", "A", -0.02)], spreads=Spreads(0.6))
    sold = Cds(reference="A", maturity=5, recovery=0.4, coupon=0, notional=1e7, side="sell")
    answer = cva(market, [Trade(1, sold)], BANK, times=[1], method=Method(paths=20_000))
    assert answer["cva"] <= 3 * answer.standard_errors["cva"] < 1000  # free protection is never an asset to its seller
    assert "negative_intensity" in dict(answer.warnings)


def test_a_rate_that_reverts_within_months():
    """The last period of a payer at a rate of 0, whose floating coupon has a known law."""
    reversion, volatility, start, now, end = 3.0, 0.05, 9.15, 9.4, 10.15
    market = Market(Vasicek(curve=0.0, mean_reversion=reversion, volatility=volatility), {"Bank": Firm(0.02)})
    answer = cva(
        market, [Trade(1, RateSwap(maturity=end, fixed_rate=0.0))], BANK, times=[now], method=Method(paths=400_000)
    )
    times = np.linspace(0, now, 200_001)
    loadings = (np.exp(-reversion * np.maximum(start - times, 0)) - np.exp(-reversion * (end - times))) / reversion
    deviation = volatility * np.sqrt(np.trapezoid(loadings**2, times))
    (found,), (error,) = (part["exposure"]["expected"] for part in (answer, answer.standard_errors))
    assert found == pytest.approx(2 * ndtr(deviation / 2) - 1, abs=3 * error)
    assert error < 0.01 * found


def variance_of_news(rates, grid, start, end):
    """Of the change between two times in the forecast of R at the grid's end."""
    root = RatesOnGrid(rates, grid).root
    return (root[-1, 2 * grid.searchsorted(start - 1e-9) : 2 * grid.searchsorted(end - 1e-9)] ** 2).sum()


@pytest.mark.parametrize("hurst", [0.1, 0.3, 0.7, 0.9])
def test_a_rate_with_memory_is_known_as_well_as_on_a_dense_grid(hurst):
    rates = FractionalVasicek(curve=Curve.flat(0.04), mean_reversion=0.05, volatility=0.01, hurst=hurst)
    market = Market(rates, {"Bank": Firm(0.02)})
    network, (bank,) = Valuer(AUTO).network(market, ("Bank",))
    swap = RateSwap(maturity=10, fixed_rate=0.04).in_market(market)
    problem = Problem(rates, network, (Holding((), swap.claims()),))
    wait = 14 / 365
    schedule = Schedule(
        LaterProblem(problem, (swap.close_out_weights(),), bank.firms, (2.0,), (NOW,), wait), 1, 0.0, True
    )
    grid = schedule.grid[schedule.phases[0].places]
    before = np.geomspace(wait / 100, 1.99, 100)
    dense = np.unique(np.concatenate(([0, 2, 2 + wait, 10 + wait], 2 - before, 2 + wait - before[before < wait])))
    for span in (0, 2), (2, 2 + wait):
        assert variance_of_news(rates, grid, *span) == pytest.approx(variance_of_news(rates, dense, *span), rel=0.006)


@pytest.mark.long
def test_random_desks_lie_within_their_errors():
    measured = [score for seed in range(8) for score in coverage.scores(coverage.on_the_chain, seed, 10_000)]
    assert len(measured) > 80
    assert max(score.errors_out for score in measured) < 4


@pytest.mark.long
def test_a_branch_through_an_avalanche_reads_each_table_at_the_time_of_its_defect():
    """Tables that are read at the ends of a branch's long steps put this set 29 errors out."""
    assert max(score.errors_out for score in coverage.scores(coverage.in_a_crowd, 4)) < 3


@pytest.mark.long
def test_a_short_run_of_every_trial():
    measured = [score for trial, seed in coverage.runs(2) for score in coverage.scores(trial, seed, 20_000)]
    assert len(measured) > 300
    assert coverage.share_within(measured) >= coverage.WANTED
    assert max(score.errors_out for score in measured) < coverage.WORST
