"""ORE's CVA on one swap and on twenty, beside ours at an equal error.

Both have Hull-White rates on a flat curve, and annual periods. ORE's floating leg is a 12M index on the same curve.
That is known a period earlier than a compounded overnight rate, and its values on payment dates are the same.
"""

import math
import statistics
import tempfile
import time
from datetime import date
from pathlib import Path
from string import Template

import ORE

from benchmarks.bootstraps import case
from benchmarks.over_http import Body
from benchmarks.timing import duration
from pricing import Counterparty, Curve, Firm, Market, Method, RateSwap, Trade, Vasicek, cva

TODAY, RATE, HAZARD, REVERSION, VOLATILITY = date(2026, 11, 17), 0.04, 0.02, 0.05, 0.01
PATHS, SEEDS = 1000, range(1, 6)
PARTS = dict(part.split("\n", 1) for part in (Path(__file__).parent / "ore_inputs.txt").read_text().split("=== ")[1:])


def _xml(name: str, **values: object) -> str:
    return Template(PARTS[name]).substitute(values, today=TODAY, reversion=REVERSION, volatility=VOLATILITY)


def theirs(swaps: list[Body], seed: int) -> float:
    trades = [
        _xml(
            "swap",
            **one,
            end=TODAY.replace(year=TODAY.year + one["maturity"]),
            pays=one["side"] == "pay",
            receives=one["side"] != "pay",
        )
        for one in swaps
    ]
    inputs = ORE.InputParameters()
    inputs.setAsOfDate(str(TODAY))
    inputs.setBaseCurrency("USD")
    inputs.setEntireMarket(True)
    inputs.setAllFixings(True)
    inputs.setImplyTodaysFixings(True)
    inputs.setConventions(_xml("conventions"))
    inputs.setCurveConfigs(_xml("curves"))
    inputs.setTodaysMarketParams(_xml("market"))
    inputs.setPricingEngine(_xml("engine"))
    inputs.setSimulationPricingEngine(_xml("engine"))
    inputs.setPortfolio(f"<Portfolio>{''.join(trades)}</Portfolio>")
    simulation = _xml("simulation", seed=seed, paths=PATHS, months=12 * max(one["maturity"] for one in swaps))
    inputs.setExposureSimMarketParams(simulation)
    inputs.setScenarioGeneratorData(simulation)
    inputs.setCrossAssetModelData(simulation)
    inputs.setExposureBaseCurrency("USD")
    inputs.setXvaBaseCurrency("USD")
    inputs.setNettingSetManager(_xml("netting"))
    inputs.setCvaAnalytic(True)
    inputs.setAnalytics("EXPOSURE,XVA")
    with tempfile.TemporaryDirectory() as folder:
        inputs.setResultsPath(folder)
        app = ORE.OREApp(inputs, f"{folder}/log.txt", 0, False)
        app.run(ORE.StrVector(_xml("quotes", rate=RATE, hazard=HAZARD).splitlines()), ORE.StrVector())
    report = app.getReport("xva")
    return report.dataAsReal([report.header(column) for column in range(report.columns())].index("CVA"))[0]


def ours(swaps: list[Body], paths: int) -> tuple[float, float, float]:
    """The CVA, its standard error and the seconds that it took."""
    rates = Vasicek(curve=Curve.flat(RATE), mean_reversion=REVERSION, volatility=VOLATILITY)
    trades = [
        Trade(one["id"], RateSwap(**{name: one[name] for name in ("maturity", "fixed_rate", "notional", "side")}))
        for one in swaps
    ]
    started = time.perf_counter()
    answer = cva(Market(rates, {"Bank": Firm(HAZARD)}), trades, Counterparty("Bank", 0.4), method=Method(paths=paths))
    return answer["cva"], answer.standard_errors["cva"], time.perf_counter() - started


def main() -> None:
    for name in ("one_swap", "twenty_swaps"):
        swaps, started = case("swap_exposure", name)["request"]["trades"], time.perf_counter()
        runs = [theirs(swaps, seed) for seed in SEEDS]
        took, spread = (time.perf_counter() - started) / len(runs), statistics.stdev(runs)
        mean, error, _ = ours(swaps, 100_000)
        figure, equal_error, seconds = ours(swaps, max(math.ceil(100_000 * (error / spread) ** 2), 2000))
        print(f"{name}: ORE {statistics.mean(runs):,.0f}, ± {spread:,.0f} a run, in {duration(took)}")
        print(
            f"  ours {figure:,.0f} ± {equal_error:,.0f} in {duration(seconds)}; on the default paths "
            f"{mean:,.0f} ± {error:,.0f}"
        )


if __name__ == "__main__":
    main()
