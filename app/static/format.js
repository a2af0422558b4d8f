// Numbers in a trader's units.

export const BP = 1e4;
export const PERCENT = 100;

export const fixed = (value, digits) =>
  value.toLocaleString("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits, signDisplay: "negative" }).replace("-", "−");

export const basisPoints = (rate) => `${fixed(rate * BP, 2)} bp`;

// As many decimals as give about a millionth of the notional.
export const money = (amount, notional) => fixed(amount, Math.min(8, Math.max(0, 6 - Math.floor(Math.log10(notional)))));

// Without the binary noise that scaling leaves behind.
export const tidy = (value) => Number(value.toPrecision(12));

export function parseNumber(text) {
  const plain = /^-?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$/.test(text) ? text.replaceAll(",", "") : text.replace("−", "-");
  return /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(plain) && Number.isFinite(Number(plain)) ? Number(plain) : NaN;
}
