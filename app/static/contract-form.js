// The controls for a CDS, or for a loan CDS and its loan.

import { BP, PERCENT } from "./format.js";
import { firmOptions } from "./market-form.js";

const FREQUENCIES = [
  ["quarterly", "Quarterly"],
  ["monthly", "Monthly"],
  ["semiannual", "Semiannual"],
  ["annual", "Annual"],
  ["continuous", "Continuous"],
];

function loanFields(controls, firms) {
  const at = (name) => ["contract", "loan", name];
  return controls.group("The loan", ["contract", "loan"], "entry", [
    controls.select("Borrower", at("borrower"), firms),
    controls.input("Principal", at("principal")),
    controls.input("Rate (%)", at("rate"), { scale: PERCENT }),
    controls.input("Term (years)", at("maturity")),
    controls.input("Recovery (%)", at("recovery"), { scale: PERCENT }),
    controls.select("Instalments", at("payment_frequency"), FREQUENCIES),
    controls.input("Prepayment (% a year)", at("prepayment_intensity"), { scale: PERCENT, placeholder: "0" }),
    controls.select("Premium on", ["contract", "premium_on"], [["balance", "Balance"], ["principal", "Principal"]]),
  ]);
}

export function contractSection(controls) {
  const { loan } = controls.request.contract;
  const at = (name) => ["contract", name];
  const firms = firmOptions(controls.request);
  const party = [[undefined, "Cannot default"], ...firms];
  return controls.group("Contract", ["contract"], "section", [
    !loan && controls.select("Reference", at("reference"), firms),
    controls.select("Seller", at("seller"), party),
    controls.select("Buyer", at("buyer"), party),
    controls.input("Maturity", at("maturity"), { placeholder: "5, 5Y or a date" }),
    controls.input("Coupon (bp)", at("coupon"), { scale: BP, placeholder: "at swap rate" }),
    !loan && [
      controls.input("Notional", at("notional"), { placeholder: "1" }),
      controls.input("Recovery (%)", at("recovery"), { scale: PERCENT }),
    ],
    controls.select("Side", at("side"), [["buy", "Buy protection"], ["sell", "Sell protection"]]),
    controls.input("Payment lag (years)", at("settlement_lag"), { placeholder: "0" }),
    controls.select("Premium", at("premium_frequency"), FREQUENCIES),
    controls.select("Protection paid", at("protection_paid"), [["at_default", "At default"], ["at_maturity", "At maturity"]]),
    controls.select("Seller must outlive", at("seller_survives_to"), [["payment", "Payment"], ["maturity", "Maturity"]]),
    controls.checkboxes("Premium ends on the default of", at("premium_ends_on"), [
      ["reference", "Reference"],
      ["seller", "Seller"],
      ["buyer", "Buyer"],
    ]),
    loan && loanFields(controls, firms),
  ]);
}
