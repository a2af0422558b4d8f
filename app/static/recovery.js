// A swap's recovery is that of its references' quotes, unless the two are set apart on purpose.

import { firmsIn, insuredBy } from "./contracts.js";
import { PERCENT } from "./format.js";

const quotedNames = (state) => firmsIn(state, insuredBy(state.contract));

const canFollow = (state) => ["cds", "basket", "index"].includes(state.route) && quotedNames(state).every((name) => state.firms[name]?.quotes);

const recoveriesOf = (state) => [...new Set(quotedNames(state).map((name) => state.firms[name].recovery ?? state.firms[name].quotes.recovery))];

// Drops a recovery that only repeats the quotes'. No figure changes.
export function followQuotes(state) {
  if (canFollow(state) && String(recoveriesOf(state)) === String(state.contract.recovery)) delete state.contract.recovery;
  return state;
}

// While it follows, this box and the firm's own are two views of one figure.
export function recoveryField(controls) {
  const { state } = controls;
  const follows = canFollow(state) && state.contract.recovery === undefined && quotedNames(state).length;
  if (!follows) {
    if (!quotedNames(state).every((name) => state.firms[name]?.recovery !== undefined)) state.contract.recovery ??= 0.4;
    return controls.input(canFollow(state) ? "Fixed recovery (%)" : "Recovery (%)", ["contract", "recovery"], { scale: PERCENT, placeholder: "each name's" });
  }
  const [path, ...also] = quotedNames(state).map((name) => ["firms", name, ...("recovery" in state.firms[name] ? [] : ["quotes"]), "recovery"]);
  return controls.input("Recovery (%)", path, { scale: PERCENT, also, placeholder: "each name's", isBlank: recoveriesOf(state).length > 1 });
}

export function recoveryChoice(controls) {
  const { state } = controls;
  const choose = (isApart) => (state.contract.recovery = isApart ? recoveriesOf(state)[0] : undefined);
  const options = [[false, "As the quotes"], [true, "Fixed apart"]];
  return canFollow(state) && controls.select("Recovery is", ["contract", "kind of recovery"], options, { value: state.contract.recovery !== undefined, choose });
}
