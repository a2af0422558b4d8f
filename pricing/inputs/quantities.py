"""The range that each kind of number can have as a decimal."""

from pricing.inputs.readers import Range, WholeNumber

RATE = Range(-1, 1, "()", scaled=True)
FORWARD_RATE = Range(-10, 10, scaled=True)
DISCOUNT_FACTOR = Range(0, 10, "(]", scaled=True)
MEAN_REVERSION = JUMP_INTENSITY = Range(0, 1000)
VOLATILITY = Range(0, 1, "[)", scaled=True)
PRICE_OF_RISK = Range(-10, 10)
HURST = Range(0, 1, "()")

INTENSITY = Range(-1e6, 1e6)
RATE_SENSITIVITY = Range(-50, 50)
CONTAGION_SENSITIVITY = Range(0, 1000)
JUMP = Range(-100, 100, "()", scaled=True)
MULTIPLE = Range(-100, 10_000, "()", scaled=True)  # a proportional jump
SPREAD_VOLATILITY = Range(0, 3, scaled=True)
SPREAD_REVERSION = Range(0, 10)
DECAY = Range(0, 1e6)
MEMBERS = WholeNumber(1, 10_000)

SHARE = Range(0, 1, scaled=True)
QUOTED_RECOVERY = COUPON = Range(0, 1, "[)", scaled=True)
SPREAD = Range(0, 10, "[)", scaled=True)
UPFRONT = Range(-2, 2, "()", scaled=True)
PRICE = Range(-100, 300, "()")  # per 100: the same range as an upfront's
BOND_PRICE = Range(0, 1000, "()")
FACTOR = Range(0, 1, "(]", scaled=True)
MONEY = Range(1e-12, 1e18)
BALLOON = THRESHOLD = Range(0, 1e18)
SETTLEMENT_LAG = Range(0, 10)
BUSINESS_DAYS = WholeNumber(0, 30)
CORRELATION = Range(-1, 1, "()", scaled=True)
WEIGHT = Range(1e-9, 1e9)
REFERENCE_WEIGHT = Range(1e-12, 1e18)  # relative, so a notional will do
NTH = WholeNumber(1, 1_000_000)

PATHS = WholeNumber(100, 10**12)
SEED = WholeNumber(0, 2**64 - 1)
SCALE = Range(0, 100)
SPREAD_SHIFT = Range(-1, 1, "()", scaled=True)
