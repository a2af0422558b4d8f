"""A plain nested simulation of /v1/cva, which shares no code with the service. It is slow, and only a reference.

Outer paths run to a time with both parties spared. From each, inner paths run to the end, and their mean is the value.
Protection is counted at the rate at which it is expected, which has the same mean as the defaults and less noise.

The inner noise makes the positive part too high, and letting one half of the inner paths choose the sign for the other
makes it too low (Broadie and Glasserman 1997). A figure is the middle of the two, and its error has their distance.

It takes maturities in years, continuous premiums, and rate models with `r0`.
"""

from itertools import pairwise

import numpy as np

STEPS = 36
FITTING_PATHS = 20_000
MOST_EDGES = 14
GRID_ERROR = 0.004  # of a figure, from the steps in time and the fitted levels. The rule over time has five times that
PAYMENTS_A_YEAR = {"annual": 1, "semiannual": 2, "quarterly": 4}
DECAYS = {
    "constant": lambda _, age: 1.0,
    "banded": lambda _, age: 1.0,
    "exponential": lambda decay, age: np.exp(-decay * age),
    "hyperbolic": lambda decay, age: 1 / (1 + decay * age),
}


def base_at(firm, time):
    steps = firm["base_intensity"]
    if not isinstance(steps, list):
        return steps
    return next((step["value"] for step in steps if time < step["until"]), steps[-1]["value"])


def swap_dates(trade):
    dates = np.arange(trade["maturity"], 1e-9, -1 / PAYMENTS_A_YEAR[trade["frequency"]])[::-1]
    return np.append(0, dates)


def tranche(trade, firms, names, is_gone):
    """What has been lost and what is outstanding, per unit. `is_gone` is [firms, ...]."""
    references = trade.get("references") or [trade["reference"]]
    gone = is_gone[[names.index(name) for name in references]]
    recoveries = np.array([trade.get("recovery", firms[name]["recovery"]) for name in references])
    if trade["type"] != "index":
        return None, 1.0 * (gone.sum(axis=0) < trade.get("nth", 1))
    loss, recovered = (np.tensordot(part, gone, 1) / len(gone) for part in (1 - recoveries, recoveries))
    low, high = trade.get("attachment", 0), trade.get("detachment", 1)
    outstanding = np.maximum(np.minimum(high, 1 - recovered) - np.maximum(low, loss), 0)
    return np.clip(loss - low, 0, high - low) / (high - low), outstanding / (high - low)


class Nested:
    """For a close-out at one time."""

    def __init__(self, body, time, draw):
        self.body, self.draw = body, draw
        self.names = list(body["firms"])
        self.firms = list(body["firms"].values())
        self.wait = body.get("collateral", {}).get("margin_period", 0)
        ends = [trade["maturity"] for trade in body["trades"]]
        dates = [date for trade in body["trades"] if trade["type"] == "rate_swap" for date in swap_dates(trade)]
        even = np.concatenate(
            [np.linspace(0, end, STEPS // 4 + 1) for end in ends] + [np.linspace(0, max(ends), STEPS)]
        )
        knots = [knot for knot in (1, 3) if knot < max(ends)]
        self.grid = np.unique(np.concatenate((even, dates, knots, [time, time + self.wait])).round(9))
        self.start, self.end = self.grid.searchsorted(np.round([time, time + self.wait], 9))
        self.widths = np.diff(self.grid)
        self.middles = self.grid[:-1] + self.widths / 2
        self.bases = np.array([[base_at(firm, middle) for firm in self.firms] for middle in self.middles])
        self.betas = np.array([firm.get("rate_sensitivity", 0) for firm in self.firms])[:, None]
        power = 2 * body["rates"].get("hurst", 0.5)
        levels = (
            np.add.outer(self.grid**power, self.grid**power) - abs(np.subtract.outer(self.grid, self.grid)) ** power
        ) / 2
        self.root = np.linalg.cholesky(np.diff(np.diff(levels, axis=0), axis=1))  # of the rate's driver's increments
        self.levels = self.fitted_levels()

    def factor_step(self, factors, cell, normals):
        """The first row of the normals is common to all firms."""
        spreads = self.body["spreads"]
        reversion, correlation = spreads.get("mean_reversion", 0) + 1e-9, spreads.get("correlation", 0)
        deviation = np.sqrt(-np.expm1(-2 * reversion * self.widths[cell]) / (2 * reversion))
        shocks = np.sqrt(correlation) * normals[:1] + np.sqrt(1 - correlation) * normals[1:]
        return np.exp(-reversion * self.widths[cell]) * factors + deviation * shocks

    def growth(self, early, late):
        volatility = self.body["spreads"]["volatility"]
        return (np.exp(volatility * early) + np.exp(volatility * late)) / 2

    def fitted_levels(self):
        """φ, cell by cell, so that paths of their own keep each firm's survival curve."""
        if not self.body["spreads"]["volatility"]:
            return self.bases
        levels = self.bases.copy()
        factors, alive = np.zeros((1, FITTING_PATHS)), np.ones((len(self.firms), FITTING_PATHS))
        for cell, width in enumerate(self.widths):
            later = self.factor_step(factors, cell, self.mirrored((2, FITTING_PATHS // 2)))
            growth = self.growth(factors, later) * width
            wanted = alive.sum(axis=1) * np.exp(-self.bases[cell] * width)
            level = np.zeros(len(self.firms))
            for _ in range(30):
                left = alive * np.exp(-level[:, None] * growth)
                level += (change := np.log(left.sum(axis=1) / wanted) * left.sum(axis=1) / (left * growth).sum(axis=1))
                if (abs(change) < 1e-4 * level).all():
                    break
            levels[cell], alive, factors = level, alive * np.exp(-level[:, None] * growth), later
        return levels

    def mirrored(self, shape):
        """Neighbours along the last axis are mirror images."""
        normals = self.draw.standard_normal(shape)
        return np.stack((normals, -normals), axis=-1).reshape(*shape[:-1], -1)

    def from_links(self, time, defaults, bases):
        total = np.zeros(defaults.shape)
        for link in self.body["contagion"]:
            sources = defaults if link["source"] == "*" else defaults[[self.names.index(link["source"])]]
            is_on = sources <= time
            if link["model"] == "banded":
                first, rest = (band["jump"] for band in link["bands"])
                added = first * is_on.any(axis=0) + rest * np.maximum(is_on.sum(axis=0) - 1, 0)
            else:
                left = DECAYS[link["model"]](link.get("decay"), np.maximum(time - sources, 0))
                added = link["jump"] * (is_on * left).sum(axis=0)
            is_target = np.array([link["target"] in ("*", name) for name in self.names])
            total += np.outer(is_target * (bases if link["proportional"] else 1), added)
        return total

    def rate_step(self, state, cell):
        """Moves r, and returns its mean over the cell."""
        rates, width, count = self.body["rates"], self.widths[cell], len(state["rate"])
        if rates["model"] == "deterministic":
            return state["rate"]
        state["normals"][cell] = self.mirrored((count // 2,))
        shock = rates["volatility"] * self.root[cell, : cell + 1] @ state["normals"][: cell + 1]
        shock += rates.get("jump_size", 0) * self.draw.poisson(rates.get("jump_intensity", 0) * width, count)
        reach = rates["mean_reversion"] * width
        mean_left = -np.expm1(-reach) / reach
        above = state["rate"] - rates["long_term_mean"]
        state["rate"] = rates["long_term_mean"] + above * np.exp(-reach) + shock * mean_left
        return rates["long_term_mean"] + above * mean_left + shock * (1 - mean_left) / reach

    def due_at_default(self, is_gone, time):
        """[firms, paths]: what each one's default would pay us. Also [paths]: the premium that we get a year."""
        due, premium = np.zeros(is_gone.shape), np.zeros(is_gone.shape[1])
        for trade in self.body["trades"]:
            if trade["type"] == "rate_swap" or time >= trade["maturity"]:
                continue
            size = trade["notional"] * (1 if trade["side"] == "buy" else -1)
            lost, outstanding = tranche(trade, self.body["firms"], self.names, is_gone)
            premium -= size * trade["coupon"] * outstanding
            for name in trade.get("references") or [trade["reference"]]:
                row = self.names.index(name)
                after = tranche(
                    trade, self.body["firms"], self.names, is_gone | (np.arange(len(is_gone)) == row)[:, None]
                )
                loss = 1 - trade.get("recovery", self.firms[row]["recovery"])
                due[row] += size * (loss * (outstanding - after[1]) if lost is None else after[0] - lost)
        return due, premium

    def pay_swaps(self, state, cell):
        now = self.grid[cell + 1]
        for number, trade in enumerate(self.body["trades"]):
            dates = swap_dates(trade) if trade["type"] == "rate_swap" else np.empty(0)
            for period in np.flatnonzero(abs(dates[1:] - now) < 1e-8):
                fixed = 1 + trade["fixed_rate"] * (dates[period + 1] - dates[period])
                size = trade["notional"] * (1 if trade["side"] == "pay" else -1)
                state["paid"] += size * (np.exp(-state["resets"][number]) - fixed * np.exp(-state["integral"]))
                state["resets"][number] = state["integral"]

    def step(self, state, cell, spared=(), tilt=None):
        """Across one cell, event by event. Protection is counted as it is expected; or in a wait, as it falls.

        Defaults in a wait are rare, so they are drawn `tilt` times as often, and the path's weight makes up for it.
        """
        count = len(state["rate"])
        rate = self.rate_step(state, cell)
        later = self.factor_step(state["factors"], cell, self.mirrored((len(self.firms) + 1, count // 2)))
        unlinked = self.levels[cell, :, None] * self.growth(state["factors"], later) + self.betas * rate
        state["factors"] = later
        paths, now = np.arange(count), np.full(count, self.grid[cell])
        while len(paths):
            defaults = state["defaults"][:, paths]
            ahead = now + (self.grid[cell + 1] - now) * self.draw.random(len(paths))  # fading links are read then
            intensities = np.maximum(unlinked[:, paths] + self.from_links(ahead, defaults, self.bases[cell]), 0)
            intensities *= np.isinf(defaults)
            waits = self.draw.exponential(size=intensities.shape) / (intensities * (tilt or 1) + 1e-100)
            waits[list(spared)] = np.inf
            first = waits.argmin(axis=0)
            until = np.minimum(now + waits.min(axis=0), self.grid[cell + 1])
            is_hit = until < self.grid[cell + 1]
            due, premium = self.due_at_default(np.isfinite(defaults), self.middles[cell])
            discount = np.exp(-state["integral"][paths] - rate[paths] * ((now + until) / 2 - self.grid[cell]))
            protection = (
                (intensities * due).sum(axis=0) * (until - now)
                if not tilt
                else is_hit * due[first, np.arange(len(paths))]
            )
            state["paid"][paths] += discount * (premium * (until - now) + protection)
            state["spared"][paths] += intensities[list(spared)].sum(axis=0) * (until - now)
            if tilt:
                state["weight"][paths] *= np.exp((tilt - 1) * intensities.sum(axis=0) * (until - now)) / tilt**is_hit
            paths, now = paths[is_hit], until[is_hit]
            state["defaults"][first[is_hit], paths] = now
        state["integral"] = state["integral"] + rate * self.widths[cell]
        self.pay_swaps(state, cell)

    def outer(self, count, parties):
        rates = self.body["rates"]
        state = {name: np.zeros(count) for name in ("integral", "paid", "spared")} | {
            "weight": np.ones(count),
            "rate": np.full(count, rates.get("r0", rates.get("curve")), dtype=float),
            "normals": np.zeros((len(self.widths), count)),
            "factors": np.zeros((len(self.firms), count)),
            "defaults": np.full((len(self.firms), count), np.inf),
            "resets": np.zeros((len(self.body["trades"]), count)),
        }
        for cell in range(self.start):
            self.step(state, cell, parties)
        state["paid"][:] = 0
        return state

    def halves(self, outer, inner, failed, waits):
        """[2, outer paths]: two independent estimates of all that is paid from the close-out's time on.

        Their weights follow.
        """
        state = {name: part.copy() for name, part in outer.items()}
        if failed is not None:
            due, _ = self.due_at_default(np.isfinite(state["defaults"]), self.grid[self.start])
            state["paid"] += np.exp(-state["integral"]) * due[failed]
            state["defaults"][failed] = self.grid[self.start]
        first = self.end if waits else self.start
        for cell in range(self.start, first):
            self.step(state, cell, tilt=max(0.15 / (self.bases[cell].sum() * self.wait), 1))
        weights = state["weight"]
        state = {name: part.repeat(inner, axis=-1) for name, part in state.items()}
        for cell in range(first, len(self.widths)):
            self.step(state, cell)
        return state["paid"].reshape(-1, 2, inner // 2).mean(axis=2).T, weights

    def intensity(self, state, party):
        time = self.grid[self.start]
        around = slice(max(self.start - 1, 0), self.start + 1)
        ratios = self.levels[around, party] / (self.bases[around, party] + 1e-300)
        ratio = np.interp(time, self.middles[around], ratios)
        base = base_at(self.firms[party], time)
        own = base * ratio * self.growth(*[state["factors"][party]] * 2) + self.betas[party] * state["rate"]
        return np.maximum(own + self.from_links(time, state["defaults"], base)[party], 0)

    def exposures(self, outer_paths, inner_paths, failures):
        """For each (debtor, the party that fails or None): the lower and upper terms, and the weights, by path."""
        terms = self.body.get("collateral")
        parties = [self.names.index(self.body[side]["firm"]) for side in ("counterparty", "own") if side in self.body]
        state = self.outer(outer_paths, parties)
        discounts = np.exp(-state["integral"])
        posts = [bool(terms) and terms.get("posted_by", "both") in ("both", side) for side in ("counterparty", "own")]
        held = 0.0
        if terms:
            before, _ = self.halves(state, inner_paths, None, False)
            theirs, ours = terms["threshold"], terms.get("own_threshold", terms["threshold"])
            held = posts[0] * np.maximum(before - theirs * discounts, 0) - posts[1] * np.maximum(
                -before - ours * discounts, 0
            )
        after = {}
        for debtor, failed in failures:
            if failed not in after:
                after[failed] = self.halves(state, inner_paths, None if failed is None else parties[failed], True)
            margin = posts[debtor] * terms.get("initial_margin", 0) if terms else 0
            values, of_wait = after[failed]
            claims = of_wait * ((1 - 2 * debtor) * (values - held) - margin * discounts)
            lower = (claims * (claims[::-1] > 0)).mean(axis=0)
            weights = np.exp(-state["spared"]) * (1 if failed is None else self.intensity(state, parties[failed]))
            yield lower, np.maximum(claims.mean(axis=0), 0), weights


def _bracketed(lower, upper, noise):
    return (lower + upper) / 2, float(np.linalg.norm([noise, (upper - lower) / 2, GRID_ERROR * upper]))


def nested_figures(body, seed, outer_paths=1600, inner_paths=64):
    """By dotted path: a figure, and its standard error."""
    draw = np.random.default_rng(seed)
    figures = {}
    for place, time in enumerate(body["times"]):
        rows = Nested(body, time, draw).exposures(outer_paths, inner_paths, [(0, None), (1, None), (0, 0)])
        for name, (lower, upper, weights) in zip(("expected", "negative", "at_default"), rows, strict=True):
            if np.count_nonzero(upper * weights) >= 50:  # with fewer, this simulation could not tell its own error
                low, high = (np.average(terms, weights=weights) for terms in (lower, upper))
                noise = np.linalg.norm(weights * ((lower + upper - low - high) / 2)) / weights.sum()
                figures[f"exposure.{name}.{place}"] = _bracketed(low, high, noise)
    # Gauss's rule on two points, between the dates on which the value jumps.
    ends = [trade["maturity"] for trade in body["trades"]]
    dates = [date for trade in body["trades"] if trade["type"] == "rate_swap" for date in swap_dates(trade)]
    edges = np.unique(
        [*max(ends) * np.linspace(0, 1, 5) ** 2, *ends, *dates, *[one for one in (1, 3) if one < max(ends)]]
    )
    if len(edges) > MOST_EDGES:
        return figures
    bounds, variance, telling = np.zeros(2), 0.0, 0
    for early, late in pairwise(edges):
        for share in (0.5 - 12**-0.5, 0.5 + 12**-0.5):
            nested = Nested(body, early + share * (late - early), draw)
            ((lower, upper, weights),) = nested.exposures(outer_paths // 8, inner_paths, [(0, 0)])
            terms = (1 - body["counterparty"]["recovery"]) * (late - early) / 2 * weights * [lower, upper]
            bounds += terms.mean(axis=1)
            variance += terms.mean(axis=0).var() / len(weights)
            telling += np.count_nonzero(upper * weights)
    if telling >= 200:
        figures["cva"] = _bracketed(*bounds, np.hypot(np.sqrt(variance), 5 * GRID_ERROR * bounds[1]))
    return figures
