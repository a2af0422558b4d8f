// The link that stores the state: "#v2." and its JSON, deflated and in base64url.
// Browsers do not send a fragment, so it reaches no log. docs/workbench.md gives the format.

import { insuredBy, otherSide } from "./contracts.js";
import { followQuotes } from "./recovery.js";

const VERSION = 2;
const LONGEST_LINK = 1_500_000;
const LARGEST_STATE = 30_000_000;

async function encode(state) {
  const deflated = new Blob([JSON.stringify(state)]).stream().pipeThrough(new CompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(deflated).arrayBuffer());
  const text = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
  return `#v${VERSION}.${text.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "")}`;
}

// `whole` is false if the book had to be left out.
export async function linkOf(state) {
  const hash = await encode(state);
  return hash.length <= LONGEST_LINK ? { hash, whole: true } : { hash: await encode({ ...state, book: {} }), whole: false };
}

export class BadLink extends Error {}

async function decode(text) {
  let size = 0;
  const transform = (chunk, out) => ((size += chunk.length) > LARGEST_STATE ? out.error() : out.enqueue(chunk));
  try {
    const bytes = Uint8Array.from(atob(text.replaceAll("-", "+").replaceAll("_", "/")), (letter) => letter.charCodeAt(0));
    const inflated = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
    return await new Response(inflated.pipeThrough(new TransformStream({ transform }))).json();
  } catch {
    throw new BadLink("This link is damaged or cut short.");
  }
}

// Version 1 never approximated, and took the first firm outside the trade for its counterparty. Both are now spelt out,
// so that its figures stay as they were.
function fromVersion1(state) {
  const outsider = Object.keys(state.firms).find((name) => !insuredBy(state.contract).includes(name));
  const firm = state.counterparty.firm ?? (otherSide(state.contract) ? undefined : outsider);
  const tranches = state.tranches && { ...state.tranches, proportional: false };
  return followQuotes({ ...state, engine: "auto", spreads: {}, counterparty: { ...state.counterparty, firm }, tranches });
}

export async function stateIn(hash) {
  const [, version, text] = /^#v(\d+)\.(.*)$/.exec(hash) ?? [];
  if (Number(version) > VERSION) throw new BadLink("This link was made by a later version of the workbench.");
  const state = await decode(text);
  return Number(version) === VERSION ? state : fromVersion1(state);
}
