// What the page knows of each kind of contract, by its route.

import { BP, basisPoints, money, percent, plain } from "./format.js";

export const KINDS = [["cds", "CDS"], ["bond", "Bond"], ["loan", "Loan"], ["loan-cds", "Loan CDS"], ["basket", "Basket"], ["index", "Tranche"]];

export const isSwap = (route) => route !== "bond" && route !== "loan";

export const sizeOf = (contract) => contract.loan?.principal ?? contract.notional ?? contract.face ?? contract.principal ?? 1;

export const insuredBy = (contract) =>
  [contract.references ?? contract.reference ?? contract.issuer ?? contract.borrower ?? contract.loan?.borrower].flat().filter(Boolean);

export const otherSide = (contract) => (contract.side === "sell" ? contract.buyer : contract.seller);

export const asRow = ({ route, contract }, changes) => ({ ...contract, type: route.replace("-", "_"), ...changes });

// To whoever holds the position.
export const worthOf = (contract, answer) => ("price" in answer ? answer.price * (contract.side === "sell" ? -1 : 1) : answer.value);

// The one figure by which a contract is charted and checked.
export function measureOf({ route, contract }) {
  if (route === "loan") return { field: "value", name: "Value", scale: 1, format: (value) => money(value, sizeOf(contract)) };
  const [field, name] = route === "bond" ? ["credit_spread", "Credit spread"] : ["swap_rate", "Swap rate"];
  return { field, name, scale: BP, unit: "bp", format: basisPoints };
}

export const poolsOf = ({ firms }) => Object.keys(firms).filter((name) => firms[name].count > 1 && !("defaulted_at" in firms[name]));

export function freeName(firms, stem) {
  let number = 1;
  while (Object.hasOwn(firms, number > 1 ? `${stem} ${number}` : stem)) number += 1;
  return number > 1 ? `${stem} ${number}` : stem;
}

export const usualTerm = (state) => (state.valuation_date ? "5Y" : 5);

export const recoveryOf = (state, name) => state.firms[name]?.quotes?.recovery ?? 0.4;

export const quotedAt = (state, spread) => ({ recovery: 0.4, cds: [{ maturity: usualTerm(state), par_spread: spread }] });

export function addPool(state) {
  const name = freeName(state.firms, "Pool");
  const bands = [{ until: 6, jump: 0.002 }, { until: 14, jump: 0.006 }, { until: 125, jump: 0.01 }];
  state.firms[name] = { quotes: quotedAt(state, 0.006), count: 125 };
  state.contagion.push({ model: "banded", source: name, target: name, bands });
  return name;
}

function basketNames(state, seller) {
  const names = () => Object.keys(state.firms).filter((name) => name !== seller && !(state.firms[name].count > 1) && !("defaulted_at" in state.firms[name]));
  while (names().length < 2) state.firms[freeName(state.firms, "Globex")] = { quotes: quotedAt(state, 0.015) };
  return names().slice(0, 5);
}

// The same names, size and term, as another kind of contract.
export function convert(state, route) {
  const { contract } = state;
  const singles = Object.keys(state.firms).filter((name) => !(state.firms[name].count > 1));
  const name = insuredBy(contract).find((one) => singles.includes(one)) ?? singles[0] ?? Object.keys(state.firms)[0];
  const [size, { maturity }, recovery] = [sizeOf(contract), contract, contract.recovery ?? contract.loan?.recovery ?? 0.4];
  const swap = { maturity, coupon: (isSwap(state.route) && contract.coupon) || 0.01, seller: contract.seller === name ? undefined : contract.seller };
  const loan = { borrower: name, principal: size, rate: 0.07, maturity, recovery };
  const terms = {
    cds: () => ({ reference: name, ...swap, notional: size, recovery }),
    bond: () => ({ issuer: name, maturity, face: size, coupon: 0.06, recovery, recovery_of: "par" }),
    loan: () => loan,
    "loan-cds": () => ({ loan, ...swap }),
    basket: () => ({ references: basketNames(state, swap.seller), nth: 1, ...swap, notional: size, recovery }),
    index: () => ({ references: [poolsOf(state)[0] ?? addPool(state)], attachment: 0.03, detachment: 0.07, ...swap, notional: size, recovery }),
  };
  Object.assign(state, { route, contract: terms[route]() });
}

// We take the other side, so the other party does too. A basket or tranche has no buyer that can default.
export function changeSide(state, side) {
  const { contract, route } = state;
  if (isSwap(route) && side !== (contract.side ?? "buy")) {
    if (route === "cds" || route === "loan-cds") [contract.seller, contract.buyer] = [contract.buyer, contract.seller];
    else if (side === "sell") [state.counterparty.firm, contract.seller] = [contract.seller, undefined];
    else contract.seller = state.counterparty.firm;
  }
  contract.side = side;
}

const listed = (names) => (names.length > 4 ? `${names.length} names` : new Intl.ListFormat("en").format(names.map(String)));

export function describe({ route, contract }) {
  const { maturity, nth, attachment = 0, detachment = 1 } = contract;
  const [size, on, sells] = [plain(Number(sizeOf(contract))), listed(insuredBy(contract)), contract.side === "sell"];
  const term = typeof maturity === "number" ? `for ${maturity} years` : /^\d+ ?[a-z]+$/i.test(maturity) ? `for ${maturity}` : `to ${maturity}`;
  if (route === "bond") return `${sells ? "Short" : "Long"} ${size} of a bond of ${on}, ${term}.`;
  if (route === "loan") return `A loan of ${size} to ${on}, ${term}.`;
  const points = `${percent(attachment, 1)} to ${percent(detachment, 1)}`.replaceAll(".0%", "%");
  const subject = { cds: on, "loan-cds": `a loan to ${on}`, basket: `default number ${nth} among ${on}`, index: `the ${points} tranche of ${on}` }[route];
  const other = otherSide(contract) ? `, ${sells ? "to" : "from"} ${otherSide(contract)}` : "";
  return `${sells ? "Sell" : "Buy"} ${size} of protection on ${subject} ${term}${other}.`;
}
