// A ticket as on the market's calculators: one of the traded spread, the upfront and the price gives the other two.

import { sizeOf, insuredBy, recoveryOf } from "./contracts.js";
import { byId, html, remark } from "./dom.js";
import { explain } from "./errors.js";
import { scrolling, table } from "./figures.js";
import { BP, PERCENT, money, parseValue, plain } from "./format.js";
import { marketOf } from "./state.js";
import { TYPING_PAUSE_MS, isGivenUp } from "./work.js";

const DAY_MS = 86_400_000;
const BOXES = [
  { field: "quoted_spread", label: "Traded spread (bp)", scale: BP, read: (standard) => standard.quoted_spread },
  { field: "upfront", label: "Upfront (%)", scale: PERCENT, read: (standard) => 1 - standard.clean_price / 100 },
  { field: "price", label: "Price", scale: 1, read: (standard) => standard.clean_price },
];
const holder = byId("ticket");
let timer;

// The ISDA model on one flat curve, with no links and no counterparty, as the market settles it.
async function traded(state, { standard: { maturity }, factor }, work) {
  const { coupon, notional, recovery = recoveryOf(state, insuredBy(state.contract)[0]) } = state.contract;
  const firms = { traded: { quotes: { recovery, cds: [{ maturity, coupon, ...state.ticket }] } } };
  const contract = { reference: "traded", maturity, coupon, notional, factor };
  return (await work.post("cds", { ...marketOf(state), firms, groups: undefined, contagion: [], contract })).standard;
}

function settlement({ contract, valuation_date }, standard) {
  const amount = (value) => money(value, sizeOf(contract));
  const toUs = contract.side === "sell" ? 1 : -1;
  const days = Math.round((Date.parse(standard.accrual_start) - Date.parse(valuation_date)) / -DAY_MS) + 1;
  const cells = [standard.maturity, String(days), amount(toUs * standard.clean_upfront), amount(-toUs * standard.accrued), amount(toUs * standard.cash_settlement)];
  return [
    scrolling(table(["Maturity date", "Days accrued", "Principal", "Accrued", "Cash to us"], [cells])),
    remark(`We ${toUs * standard.cash_settlement < 0 ? "pay" : "receive"} ${amount(Math.abs(standard.cash_settlement))} on ${standard.settlement_date}.`),
  ];
}

// Until something is typed, it shows the trade at the market's own curve, between parties that cannot default.
export function showTicket(state, answer, work, save) {
  const riskless = answer.without_counterparty_risk;
  clearTimeout(timer);
  holder.hidden = riskless?.standard?.quoted_spread === undefined || state.contract.start_date !== undefined;
  if (holder.hidden) return;
  const figures = html("div");
  const update = async () => {
    const { ticket } = state;
    try {
      const standard = ticket ? await traded(state, riskless, work) : riskless.standard;
      if (ticket !== state.ticket) return;
      BOXES.forEach(({ field, scale, read }, at) => {
        if (boxes[at] !== document.activeElement) boxes[at].value = plain(Number(((ticket?.[field] ?? read(standard) ?? NaN) * scale).toFixed(4)));
      });
      figures.replaceChildren(...settlement(state, standard));
    } catch (error) {
      if (!isGivenUp(error) && ticket === state.ticket) figures.replaceChildren(html("p", { class: "fault" }, `No ticket: ${explain(error).split(";")[0]}.`));
    }
  };
  const boxes = BOXES.map(({ field, scale }) => {
    const oninput = ({ target }) => {
      const value = parseValue(target.value.trim(), { scale });
      state.ticket = target.value.trim() ? { [field]: Number.isNaN(value) ? target.value : value } : undefined;
      save(field);
      clearTimeout(timer);
      timer = setTimeout(update, TYPING_PAUSE_MS);
    };
    return html("input", { autocomplete: "off", oninput });
  });
  const fields = BOXES.map(({ label }, at) => html("div", { class: "field" }, html("label", {}, html("span", {}, label), boxes[at])));
  const about = remark("Type what was traded in any box. It changes no curve, and an empty box goes back to the market's.");
  holder.lastElementChild.replaceChildren(html("div", { class: "fields" }, fields), about, figures);
  update();
}
