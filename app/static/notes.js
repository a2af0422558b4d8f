// A line at the foot of the window, for what has just happened.

import { byId } from "./dom.js";

const note = byId("note");
const [text, dismiss, box] = note.children;
let timer;

export function tell(message, { stays = false } = {}) {
  clearTimeout(timer);
  [text.textContent, note.hidden, box.hidden] = [message, false, true];
  if (!stays) timer = setTimeout(() => (note.hidden = true), 6000);
}

export async function copy(value, message) {
  try {
    await navigator.clipboard.writeText(value);
    tell(message);
  } catch {
    // Browsers keep the clipboard from pages that are served without TLS.
    tell("Copy this:", { stays: true });
    Object.assign(box, { value, hidden: false }).select();
  }
}

dismiss.onclick = () => (note.hidden = true);
