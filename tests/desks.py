"""Random markets and netting sets, as uneven as a desk's. Each is a request to /v1/cva."""

import math
import random
from datetime import date, timedelta

CREDIT = "cds", "cds", "cds", "basket", "index", "tranche"


class Desk:
    def __init__(self, seed):
        self.draw = random.Random(seed)

    def between(self, low, high):
        """Evenly in the log."""
        return float(f"{math.exp(self.draw.uniform(math.log(low), math.log(high))):.4g}")

    def chance(self, share):
        return self.draw.random() < share

    def firms(self, names, follow_rates=False):
        """Spreads run from 10 to 5,000 bp."""
        firms = {f"N{number}": {"base_intensity": self.between(0.001, 0.5) / 0.6} for number in range(names)}
        firms |= {party: {"base_intensity": self.between(0.002, 0.1) / 0.6} for party in ("Bank", "Us")}
        for firm in firms.values():
            firm["recovery"] = self.draw.choice([0.4, 0.4, 0.4, 0.25, 0.7])
            level = firm["base_intensity"]
            if follow_rates and level > 0.02 and self.chance(0.4):
                firm["rate_sensitivity"] = round(self.draw.uniform(-0.1, 0.3), 2)
            elif self.chance(0.3):
                steps = zip((1, 3, 7), [level * self.between(0.5, 2) for _ in range(3)], strict=True)
                firm["base_intensity"] = [{"until": until, "value": value} for until, value in steps]
                if self.chance(0.1):
                    firm["base_intensity"][0]["value"] = 0.0
        return firms

    def links(self, names, fading=False):
        def link(source, target, most):
            model = self.draw.choice(["constant", "exponential", "hyperbolic"] if fading else ["constant"])
            is_multiple = self.chance(0.3)
            return {
                "model": model,
                "source": source,
                "target": target,
                "jump": self.between(most / 30, most) * (20 if is_multiple else 1),
                "proportional": is_multiple,
            } | ({} if model == "constant" else {"decay": self.between(0.2, 6)})

        bands = [{"until": 1, "jump": self.between(0.1, 2)}, {"until": 20, "jump": self.between(0.1, 10)}]
        choices = [
            link("Bank", self.draw.choice(names), 0.3),
            link(self.draw.choice(names), "Bank", 0.3),
            link("Bank", "*", 0.05),
            link(self.draw.choice(names), "*", 0.1),
            link("*", "*", 0.05),
            {"model": "banded", "source": "*", "target": "*", "bands": bands, "proportional": True},
        ]
        return self.draw.sample(choices, self.draw.choice([0, 0, 1, 1, 2]))

    def rates(self, models=("deterministic", "vasicek", "fractional_vasicek", "jump_vasicek")):
        if (model := self.draw.choice(models)) == "deterministic":
            return {"model": model, "curve": round(self.draw.uniform(0, 0.07), 3)}
        rates = {
            "model": model,
            "r0": round(self.draw.uniform(0.02, 0.06), 3),
            "long_term_mean": 0.04,
            "mean_reversion": self.between(0.03, 5),
            "volatility": self.between(0.004, 0.012),
        }
        if model == "fractional_vasicek":
            rates["hurst"] = self.draw.choice([0.2, 0.35, 0.6, 0.7, 0.85])
            rates["mean_reversion"] = max(rates["mean_reversion"], 0.1)
        if model == "jump_vasicek":
            rates |= {"jump_intensity": self.between(0.1, 1), "jump_size": self.draw.choice([-0.003, 0.005, 0.01])}
        return rates

    def spreads(self):
        return {
            "volatility": self.draw.choice([0.3, 0.6, 0.6, 1.0]),
            "mean_reversion": self.draw.choice([0, 0.1, 0.5]),
            "correlation": self.draw.choice([0, 0.4, 0.4, 0.9]),
        }

    def trade(self, number, names, firms, kinds, longest):
        """Maturities run from days to the longest, and sizes are up to a hundredfold apart."""
        kind = self.draw.choice(kinds if len(names) > 1 else [one for one in kinds if one in ("cds", "rate_swap")])
        trade = {
            "id": number,
            "type": "index" if kind == "tranche" else kind,
            "maturity": self.between(0.01, longest) if self.chance(0.4) else self.between(longest / 6, longest),
            "notional": self.between(1e6, 1e8),
        }
        if kind == "rate_swap":
            return trade | {
                "fixed_rate": round(self.draw.uniform(0.02, 0.06), 4),
                "side": self.draw.choice(["pay", "receive"]),
                "frequency": self.draw.choice(["annual", "semiannual", "quarterly"]),
            }
        trade |= {"coupon": self.draw.choice([0.01, 0.05]), "side": self.draw.choice(["buy", "sell"])}
        if kind == "cds":
            name = self.draw.choice([*names, *names, *names, "Bank"])
            if isinstance(level := firms[name]["base_intensity"], float) and self.chance(0.5):
                trade["coupon"] = round((1 - firms[name]["recovery"]) * level, 5)  # about at par
            return trade | {"reference": name}
        trade["references"] = self.draw.sample(names, self.draw.randint(2, len(names)))
        if self.chance(0.7):
            trade["recovery"] = 0.4
        if kind == "basket":
            trade["nth"] = self.draw.randint(1, min(3, len(trade["references"])))
        if kind == "tranche":
            low = self.draw.choice([0, 0.05, 0.15, 0.3])
            trade |= {"attachment": low, "detachment": self.draw.choice([low + 0.1, low + 0.25, 1])}
        return trade

    def collateral(self, size, waits):
        terms = {"threshold": self.draw.choice([0, 0, size * self.between(0.001, 0.05)]), "margin_period": 0}
        if self.chance(0.3):
            terms["own_threshold"] = size * self.between(0.001, 0.05)
        if self.chance(0.2):
            terms["posted_by"] = self.draw.choice(["counterparty", "own"])
        if self.chance(0.2):
            terms["initial_margin"] = size * self.between(0.0005, 0.01)
        if waits and self.chance(0.7):
            terms["margin_period"] = self.draw.choice([0.04, 0.1])
        return terms

    def request(self, most_names, kinds, *, is_steady, longest=None):
        """A steady market has known rates, still spreads, lasting links and no margin period, as the chain needs."""
        names = [f"N{number}" for number in range(self.draw.randint(1, most_names))]
        firms = self.firms(len(names), follow_rates=True)
        longest = longest or self.draw.choice([1, 5, 5, 10, 30])
        trades = [self.trade(row, names, firms, kinds, longest) for row in range(self.draw.choice([1, 2, 3, 6]))]
        last = max(trade["maturity"] for trade in trades)
        body = {
            "rates": self.rates(["deterministic"]) if is_steady else self.rates(),
            "firms": firms,
            "contagion": self.links(names, fading=not is_steady),
            "spreads": {"volatility": 0} if is_steady or self.chance(0.2) else self.spreads(),
            "counterparty": {"firm": "Bank", "recovery": 0.4},
            "trades": trades,
            "times": sorted(round(last * self.between(0.02, 0.95), 5) for _ in range(2)),
        }
        if self.chance(0.5):
            body["own"] = {"firm": "Us", "recovery": 0.25}
        if self.chance(0.4):
            body["collateral"] = self.collateral(max(trade["notional"] for trade in trades), waits=not is_steady)
        return body

    def with_a_pool(self, body):
        """The first name becomes a pool, on which no CDS is then written."""
        body["firms"]["N0"] |= {"count": self.draw.choice([5, 25, 60]), "base_intensity": self.between(0.003, 0.05)}
        body["firms"]["N0"].pop("rate_sensitivity", None)
        for link in body["contagion"]:  # so many defaults would add up to far more than any market has seen
            for part in link.get("bands", [link]) if link["source"] in ("*", "N0") else ():
                part["jump"] *= 4 / body["firms"]["N0"]["count"]
        for trade in body["trades"]:
            if trade.get("reference") == "N0":
                trade |= {"type": "index", "references": [trade.pop("reference")]}
            if "N0" in trade.get("references", ()):
                trade["recovery"] = 0.4
        return body

    def with_dates(self, body):
        """Standard CDS and swaps on a market's conventions, of which some start later."""
        today = date(2026, 1, 1) + timedelta(self.draw.randrange(365))
        for trade in body["trades"]:
            days = max(round(365 * trade["maturity"]), 12)
            trade["maturity"] = str(today + timedelta(days))
            if trade["type"] in ("cds", "rate_swap") and self.chance(0.4):
                trade["start_date"] = str(today + timedelta(self.draw.randint(4, days - 6)))
        return body | {"valuation_date": str(today), "currency": self.draw.choice(["USD", "EUR", "GBP"])}

    def with_a_crowd(self, body):
        """Ten names infect one another. The parties may be among the sources and the targets.

        A long swap may outlast all the credit trades.
        """
        added = {name: firm for name, firm in self.firms(10).items() if name not in body["firms"]}
        body["firms"] |= added
        body["groups"] = {"Index": [name for name in body["firms"] if name.startswith("N")]}
        bands = [{"until": 2, "jump": self.between(0.1, 2)}, {"until": 10, "jump": self.between(0.2, 10)}]
        target = self.draw.choice(["Index", "Index", "*"])
        link = {"model": "banded", "bands": bands, "proportional": True}
        if self.chance(0.3):
            link = {"model": "constant", "jump": self.between(0.002, 0.05)}
        body["contagion"] = [link | {"source": self.draw.choice(["Index", "*"]), "target": target}]
        last = max(trade["maturity"] for trade in body["trades"])
        body["trades"] += [self.trade(f"more {row}", list(added), body["firms"], ["cds"], last) for row in range(2)]
        if self.chance(0.5):
            body["trades"].append(self.trade("long", [], {}, ["rate_swap"], last) | {"maturity": min(2 * last, 30)})
        return body
