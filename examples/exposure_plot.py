"""From a DataFrame of trades to a chart of the exposure to one dealer. It needs pandas and matplotlib."""

import sys
from pathlib import Path

import pandas as pd

import contagion_pricer as cp

here = Path(__file__).parent
trades = pd.DataFrame({"reference": ["Acme", "Globex"], "side": ["buy", "sell"], "notional": [1e7, 2e6]})
trades = trades.assign(maturity="5Y", coupon=[0.01, 0.05], counterparty="Bank")

market = cp.load_market(here / "market.json", firms=cp.read_quotes(here / "quotes.csv"))
market = cp.load_market(cp.dump_market(market) | {"spreads": {"volatility": 0.6}})
answer = cp.cva(market, cp.read_trades(trades), cp.Counterparty("Bank", 0.4))

chart = cp.to_frame(answer, "exposure").plot(xlabel="Years", ylabel="Exposure, discounted")
chart.figure.savefig(sys.argv[1] if sys.argv[1:] else "exposure.png")
print(f"CVA: {round(answer['cva'], -3):,.0f}")
