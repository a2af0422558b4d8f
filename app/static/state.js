// The page's state, and the link that stores it: "#v1." and its JSON, deflated and in base64url.
// Browsers do not send a fragment, so it reaches no log. docs/workbench.md gives the format.

const VERSION = 1;
const LONGEST_LINK = 1_500_000;
const LARGEST_STATE = 30_000_000;

export const marketOf = ({ valuation_date, currency, rates, firms, contagion }) => ({ valuation_date, currency, rates, firms, contagion });

export function stateOf({ route, name, value }, view = "trade") {
  const own = structuredClone(value);
  return { view, preset: name, route, ...marketOf(own), contract: own.contract, counterparty: { recovery: 0.4 }, own: { recovery: 0.4 }, collateral: {}, book: {} };
}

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

export async function stateIn(hash) {
  const [, version, text] = /^#v(\d+)\.(.*)$/.exec(hash) ?? [];
  if (version > VERSION) throw new BadLink("This link was made by a later version of the workbench.");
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
