"""A simulated figure's standard error covers its bias too."""

import numpy as np
import pytest

from benchmarks import coverage
from pricing import (
    BandedLink,
    Basket,
    Cds,
    ConstantLink,
    Counterparty,
    Curve,
    Firm,
    FractionalVasicek,
    Market,
    Method,
    RateSwap,
    Spreads,
    Steps,
    Trade,
    cva,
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


def test_random_desks_lie_within_their_errors():
    measured = [score for seed in range(8) for score in coverage.scores(coverage.on_the_chain, seed, 10_000)]
    assert len(measured) > 80
    assert max(score.errors_out for score in measured) < 4


def test_a_branch_through_an_avalanche_reads_each_table_at_the_time_of_its_defect():
    """Tables that are read at the ends of a branch's long steps put this set 29 errors out."""
    assert max(score.errors_out for score in coverage.scores(coverage.in_a_crowd, 4)) < 3


@pytest.mark.long
def test_a_short_run_of_every_trial():
    measured = [score for trial, seed in coverage.runs(2) for score in coverage.scores(trial, seed, 20_000)]
    assert len(measured) > 300
    assert coverage.share_within(measured) >= coverage.WANTED
    assert max(score.errors_out for score in measured) < coverage.WORST
