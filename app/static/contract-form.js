// The controls for each kind of contract.

import { KINDS, changeSide, convert, isSwap } from "./contracts.js";
import { firmOptions, groupOptions } from "./firms-form.js";
import { BP, PERCENT } from "./format.js";
import { recoveryChoice, recoveryField } from "./recovery.js";

const options = (...labels) => labels.map((label) => [label.toLowerCase().replaceAll(" ", "_"), label]);
const FREQUENCIES = options("Quarterly", "Monthly", "Semiannual", "Annual", "Continuous");
const DAY_COUNTS = ["act/act", "30/360", "30e/360", "act/360", "act/365"].map((name) => [name, name.toUpperCase()]);
const TERM = { placeholder: "5, 5Y or a date" };
const SHARE = { scale: PERCENT };
const AMOUNT = { isMoney: true, placeholder: "10MM" };
const at = (...names) => ["contract", ...names];

const runningFields = (controls, path) => [
  controls.input("Current fixing (%)", [...path, "fixing"], { ...SHARE, placeholder: "if under way" }),
  controls.input("or so far (%)", [...path, "compounded_so_far"], { ...SHARE, placeholder: "compounded" }),
];

// A bond's coupon or a loan's rate, which is the `fixed` field unless it floats.
function interestFields(controls, path, fixed, label) {
  const debt = controls.get(path);
  const choose = (floats) => {
    Object.assign(debt, floats ? { [fixed]: undefined, floating: { margin: 0.015 } } : { [fixed]: 0.06, floating: undefined });
    if (floats && fixed === "rate") debt.amortisation = "equal_principal";
  };
  return [
    controls.select("Interest", [...path, "kind of interest"], [[false, "Fixed"], [true, "Floating"]], { value: Boolean(debt.floating), choose }),
    debt.floating
      ? [controls.input("Margin (bp)", [...path, "floating", "margin"], { scale: BP }), runningFields(controls, [...path, "floating"])]
      : controls.input(label, [...path, fixed], { ...SHARE, placeholder: "0" }),
  ];
}

function rateSwapFields(controls) {
  return [
    controls.select("Side", at("side"), [["pay", "Pay fixed"], ["receive", "Receive fixed"]]),
    controls.input("Maturity", at("maturity"), TERM),
    controls.input("Fixed rate (%)", at("fixed_rate"), SHARE),
    controls.input("Notional", at("notional"), { ...AMOUNT, placeholder: "1" }),
    controls.more("More terms", "terms", [
      controls.select("Payments", at("frequency"), FREQUENCIES.slice(0, 4), { value: controls.get(at("frequency")) ?? "annual" }),
      controls.input("Start date", at("start_date"), { placeholder: "spot" }),
      runningFields(controls, at()),
    ]),
  ];
}

function loanFields(controls, firms, ...within) {
  const own = (name) => at(...within, name);
  return [
    controls.select("Borrower", own("borrower"), firms),
    controls.input("Principal", own("principal"), AMOUNT),
    interestFields(controls, at(...within), "rate", "Rate (%)"),
    controls.input(within.length ? "Loan's term" : "Maturity", own("maturity"), TERM),
    controls.input("Recovery (%)", own("recovery"), SHARE),
    controls.select("Instalments", own("payment_frequency"), FREQUENCIES, { value: controls.get(own("payment_frequency")) ?? "monthly" }),
    controls.select("Repaid in", own("amortisation"), [["level", "Level instalments"], ["equal_principal", "Equal principal"]]),
    controls.input("Prepayment (% a year)", own("prepayment_intensity"), { ...SHARE, placeholder: "0" }),
    controls.input("Balloon", own("balloon"), { isMoney: true, placeholder: "0" }),
  ];
}

function bondFields(controls, firms) {
  const { contract, currency } = controls.state;
  const overnight = ["GBP", "JPY", "AUD"].includes(currency) ? "act/365" : "act/360";
  return [
    controls.select("Issuer", at("issuer"), firms),
    controls.select("Side", at("side"), [["buy", "Long"], ["sell", "Short"]]),
    controls.input("Maturity", at("maturity"), TERM),
    interestFields(controls, at(), "coupon", "Coupon (%)"),
    controls.input("Face", at("face"), { ...AMOUNT, placeholder: "1" }),
    controls.input("Recovery (%)", at("recovery"), SHARE),
    controls.input("Market price", at("market_price"), { placeholder: "clean, per 100" }),
    controls.more("More terms", "terms", [
      controls.select("Coupons", at("coupon_frequency"), FREQUENCIES.slice(0, 4), { value: contract.coupon_frequency ?? "semiannual" }),
      controls.select("Day count", at("day_count"), DAY_COUNTS, { value: contract.day_count ?? (contract.floating ? overnight : "act/act") }),
      controls.select("Recovery of", at("recovery_of"), options("Treasury", "Par")),
      controls.input("Issue date", at("issue_date")),
      controls.input("First coupon date", at("first_coupon_date")),
      controls.input("Last coupon date", at("last_coupon_date")),
      controls.input("Ex-dividend days", at("ex_dividend_days"), { placeholder: "0" }),
      controls.input("Settlement days", at("settlement_days"), { placeholder: "0" }),
    ]),
  ];
}

function rareSwapTerms(controls, isTwoSided) {
  return controls.more("More terms", "terms", [
    recoveryChoice(controls),
    controls.input("Payment lag (years)", at("settlement_lag"), { placeholder: "0" }),
    controls.select("Premium", at("premium_frequency"), FREQUENCIES),
    controls.state.route === "cds" && controls.input("Start date", at("start_date"), { placeholder: "as usual" }),
    isTwoSided && [
      controls.select("Protection paid", at("protection_paid"), options("At default", "At maturity")),
      controls.select("Seller must outlive", at("seller_survives_to"), options("Payment", "Maturity")),
      controls.checkboxes("Premium ends on the default of", at("premium_ends_on"), options("Reference", "Seller", "Buyer")),
    ],
  ]);
}

function swapFields(controls, firms, withParties) {
  const { state } = controls;
  const { route } = state;
  const [party, isTwoSided] = [[[undefined, "Cannot default"], ...firms], route === "cds" || route === "loan-cds"];
  const sides = [["buy", "Buy protection"], ["sell", "Sell protection"]];
  return [
    route === "cds" && controls.select("Reference", at("reference"), firms),
    controls.select("Side", at("side"), sides, { choose: (side) => changeSide(state, side) }),
    route === "basket" && controls.input("Which default", at("nth")),
    controls.input("Maturity", at("maturity"), TERM),
    controls.input("Coupon (bp)", at("coupon"), { scale: BP, placeholder: "at swap rate" }),
    route !== "loan-cds" && [controls.input("Notional", at("notional"), { ...AMOUNT, placeholder: "1" }), recoveryField(controls)],
    route === "index" && [
      controls.input("Attachment (%)", at("attachment"), { ...SHARE, placeholder: "0" }),
      controls.input("Detachment (%)", at("detachment"), { ...SHARE, placeholder: "100" }),
    ],
    withParties && [controls.select("Seller", at("seller"), party), isTwoSided && controls.select("Buyer", at("buyer"), party)],
    !isTwoSided && controls.checkboxes("References", at("references"), [...groupOptions(state), ...firms]),
    route === "loan-cds" &&
      controls.group("The loan", at("loan"), "entry", loanFields(controls, firms, "loan"), controls.select("Premium on", at("premium_on"), options("Balance", "Principal"))),
    rareSwapTerms(controls, isTwoSided),
  ];
}

export function contractSection(controls, { withParties = true } = {}) {
  const { state } = controls;
  const others = { bond: bondFields, loan: (_, firms) => loanFields(controls, firms), "rate-swap": rateSwapFields };
  const fields = isSwap(state.route) ? swapFields : others[state.route];
  const kind = controls.select("Type", ["route"], KINDS, { choose: (route) => convert(state, route) });
  return controls.group("Contract", ["contract"], "section", kind, fields(controls, firmOptions(state), withParties));
}
