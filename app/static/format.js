// Numbers in a trader's units.

export const BP = 1e4;
export const PERCENT = 100;

const formats = new Map();

export function fixed(value, digits) {
  if (!formats.has(digits)) {
    formats.set(digits, new Intl.NumberFormat("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits, signDisplay: "negative" }));
  }
  return formats.get(digits).format(value).replace("-", "−");
}

export const basisPoints = (rate) => `${fixed(rate * BP, 2)} bp`;

export const percent = (share, digits = 2) => `${fixed(share * PERCENT, digits)}%`;

// As many decimals as give about a millionth of the notional.
export const money = (amount, notional) => fixed(amount, Math.min(8, Math.max(0, 6 - Math.floor(Math.log10(notional || 1)))));

// Without the binary noise that scaling leaves behind.
export const tidy = (value) => Number(value.toPrecision(12));

export const plain = (value) => tidy(value).toLocaleString("en-US", { maximumFractionDigits: 12 });

export const counted = (count, noun) => `${fixed(count, 0)} ${noun}${count === 1 ? "" : "s"}`;

export const sum = (values) => values.reduce((total, value) => total + value, 0);

const RATE_UNITS = new Map([["%", PERCENT], ["bp", BP], ["bps", BP]]);
const AMOUNTS = new Map([["k", 1e3], ["m", 1e6], ["mm", 1e6], ["mn", 1e6], ["bn", 1e9]]);

// What was typed in a box that shows a value times `scale`, or NaN. A unit in the text counts for more than the box's.
export function parseValue(text, { scale = 1, isMoney = false } = {}) {
  const [, digits = "", unit] = /^([+-]?[\d.,][\d.,\s']*(?:e[+-]?\d+)?)\s*([a-z%]*)$/.exec(text.slice(0, 60).toLowerCase().replace("−", "-")) ?? [];
  // A comma marks thousands only where a figure can run to thousands. Anywhere else it is a decimal comma.
  const isGrouped = (isMoney || scale === BP) && /^[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?\s*$/.test(digits);
  const spelt = (isGrouped ? digits.replaceAll(",", "") : digits.replace(",", ".")).replace(/[\s'](?=\d{3}(?!\d))|\s+$/g, "");
  const number = /\d/.test(spelt) ? Number(spelt) : NaN;
  const divisor = !unit ? scale : isMoney ? 1 / AMOUNTS.get(unit) : scale > 1 ? RATE_UNITS.get(unit) : NaN;
  return Number.isFinite(number / divisor) ? tidy(number / divisor) : NaN;
}
