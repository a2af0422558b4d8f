// What the page knows of each kind of contract, by its route.

import { BP, PERCENT, basisPoints, money, percent, plain } from "./format.js";

export const KINDS = [["cds", "CDS"], ["bond", "Bond"], ["loan", "Loan"], ["loan-cds", "Loan CDS"], ["basket", "Basket"], ["index", "Tranche"], ["rate-swap", "Rate swap"]];
// A file with so many names is taken for an index, and gets a group.
export const FEWEST_IN_AN_INDEX = 10;
const MOST_EXACT_NAMES = 14;

export const isSwap = (route) => !["bond", "loan", "rate-swap"].includes(route);

export const sizeOf = (contract) => contract.loan?.principal ?? contract.notional ?? contract.face ?? contract.principal ?? 1;

export const insuredBy = (contract) =>
  [contract.references ?? contract.reference ?? contract.issuer ?? contract.borrower ?? contract.loan?.borrower].flat().filter(Boolean);

export const isGroup = (state, name) => Object.hasOwn(state.groups ?? {}, name);

export const firmsIn = (state, names) => names.flatMap((name) => (isGroup(state, name) ? state.groups[name] : [name]));

export const otherSide = (contract) => (contract.side === "sell" ? contract.buyer : contract.seller);

export const asRow = ({ route, contract }, changes) => ({ ...contract, type: route.replace("-", "_"), ...changes });

// To whoever holds the position.
export const worthOf = (contract, answer) => ("price" in answer ? answer.price * (contract.side === "sell" ? -1 : 1) : answer.value);

// The one figure by which a contract is charted and checked.
export function measureOf({ route, contract }) {
  if (route === "loan") return { field: "value", name: "Value", scale: 1, format: (value) => money(value, sizeOf(contract)) };
  if (route === "rate-swap") return { field: "par_rate", name: "Par rate", scale: PERCENT, unit: "%", format: (rate) => percent(rate, 4) };
  const [field, name] = route === "bond" ? ["credit_spread", "Credit spread"] : ["swap_rate", "Swap rate"];
  return { field, name, scale: BP, unit: "bp", format: basisPoints };
}

const poolsOf = ({ firms }) => Object.keys(firms).filter((name) => firms[name].count > 1 && !("defaulted_at" in firms[name]));

export function freeName(firms, stem) {
  let number = 1;
  while (Object.hasOwn(firms, number > 1 ? `${stem} ${number}` : stem)) number += 1;
  return number > 1 ? `${stem} ${number}` : stem;
}

export const usualTerm = (state) => (state.valuation_date ? "5Y" : 5);

export const recoveryOf = (state, name) => state.firms[name]?.quotes?.recovery ?? 0.4;

export const quotedAt = (state, spread) => ({ recovery: 0.4, cds: [{ maturity: usualTerm(state), par_spread: spread }] });

// What a tranche can be on: the names that were loaded, or a pool.
export const portfoliosOf = (state) => [...Object.keys(state.groups ?? {}), ...poolsOf(state)];

export const livingNames = (state, but) => Object.keys(state.firms).filter((name) => name !== but && !("defaulted_at" in state.firms[name]));

// A seller who can default would have a tranche on many names simulated, so that is left to be asked for.
function trancheOn(state, swap) {
  const references = portfoliosOf(state).length ? portfoliosOf(state).slice(0, 1) : livingNames(state, swap.seller);
  const names = firmsIn(state, references);
  const seller = names.length > MOST_EXACT_NAMES || names.includes(swap.seller) ? undefined : swap.seller;
  return { references, attachment: 0.03, detachment: 0.07, ...swap, seller };
}

export function addPool(state) {
  const name = freeName(state.firms, "Pool");
  const bands = [{ until: 6, jump: 0.002 }, { until: 14, jump: 0.006 }, { until: 125, jump: 0.01 }];
  state.firms[name] = { quotes: quotedAt(state, 0.006), count: 125 };
  state.contagion.push({ model: "banded", source: name, target: name, bands });
  return name;
}

function basketNames(state, seller) {
  const names = () => livingNames(state, seller).filter((name) => !(state.firms[name].count > 1));
  while (names().length < 2) state.firms[freeName(state.firms, "Globex")] = { quotes: quotedAt(state, 0.015) };
  return names().slice(0, 5);
}

// The same names, size and term, as another kind of contract.
export function convert(state, route) {
  const { contract } = state;
  const singles = Object.keys(state.firms).filter((name) => !(state.firms[name].count > 1));
  const name = insuredBy(contract).find((one) => singles.includes(one)) ?? singles[0] ?? Object.keys(state.firms)[0];
  const [size, { maturity }, recovery] = [sizeOf(contract), contract, contract.recovery ?? contract.loan?.recovery ?? recoveryOf(state, name)];
  // Between credit swaps, a recovery that follows the quotes goes on doing so.
  const apart = isSwap(state.route) ? contract.recovery : undefined;
  const swap = { maturity, coupon: (isSwap(state.route) && contract.coupon) || 0.01, seller: contract.seller !== name && Object.hasOwn(state.firms, contract.seller) ? contract.seller : undefined };
  const loan = { borrower: name, principal: size, rate: 0.07, maturity, recovery };
  const terms = {
    cds: () => ({ reference: name, ...swap, notional: size, recovery: apart }),
    bond: () => ({ issuer: name, maturity, face: size, coupon: 0.06, recovery, recovery_of: "par" }),
    loan: () => loan,
    "loan-cds": () => ({ loan, ...swap }),
    basket: () => ({ references: basketNames(state, swap.seller), nth: 1, ...swap, notional: size, recovery: apart }),
    index: () => ({ ...trancheOn(state, swap), notional: size, recovery: apart }),
    "rate-swap": () => ({ maturity, fixed_rate: 0.04, notional: size }),
  };
  if (Object.hasOwn(state.firms, otherSide(contract))) state.counterparty.firm = otherSide(contract);
  delete state.ticket;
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
  if (route === "rate-swap") return `${contract.side === "receive" ? "Receive" : "Pay"} ${percent(contract.fixed_rate, 3)} on ${size} ${term}, against the overnight rate.`;
  if (route === "loan") return `A loan of ${size} to ${on}, ${term}.`;
  const points = `${percent(attachment, 1)} to ${percent(detachment, 1)}`.replaceAll(".0%", "%");
  const subject = { cds: on, "loan-cds": `a loan to ${on}`, basket: `default number ${nth} among ${on}`, index: `the ${points} tranche of ${on}` }[route];
  const other = otherSide(contract) ? `, ${sells ? "to" : "from"} ${otherSide(contract)}` : "";
  return `${sells ? "Sell" : "Buy"} ${size} of protection on ${subject} ${term}${other}.`;
}
