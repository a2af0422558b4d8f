// Every edit is an entry in the browser's history, so Undo is Back and Redo is Forward.

import { byId } from "./dom.js";
import { linkOf } from "./link.js";
import { tell } from "./notes.js";

// A link may have had to leave the book out, so the latest states are kept whole too.
const MOST_KEPT = 30;

export class History {
  #step = history.state?.step ?? 0;
  #last = this.#step;
  #kept = new Map();
  #field;
  #saving = Promise.resolve();

  /** @param {(state?: object) => void} restore is given the state, unless only the address has it */
  constructor(restore) {
    addEventListener("popstate", ({ state: entry }) => {
      // A link that was pasted into the address bar has no entry of ours, and ends whatever could be redone.
      if (!entry) this.#kept.delete((this.#last = this.#step + 1));
      this.#step = entry?.step ?? this.#last;
      this.#last = Math.max(this.#last, this.#step);
      this.#field = undefined;
      this.#showButtons();
      restore(this.#kept.has(this.#step) ? JSON.parse(this.#kept.get(this.#step)) : undefined);
    });
    byId("undo").onclick = () => this.#saving.then(() => history.back());
    byId("redo").onclick = () => this.#saving.then(() => history.forward());
    addEventListener("keydown", (event) => {
      const isTyping = event.target instanceof HTMLInputElement; // a box has an undo of its own
      if (isTyping || !(event.ctrlKey || event.metaKey) || !/^[yz]$/i.test(event.key)) return;
      event.preventDefault();
      byId(event.shiftKey || /y/i.test(event.key) ? "redo" : "undo").click();
    });
  }

  #showButtons() {
    byId("undo").disabled = this.#step === 0;
    byId("redo").disabled = this.#step === this.#last;
  }

  #write(text, isNew) {
    this.#saving = this.#saving.then(async () => {
      const { hash, whole } = await linkOf(JSON.parse(text));
      if (isNew) this.#last = this.#step += 1;
      history[isNew ? "pushState" : "replaceState"]({ step: this.#step }, "", hash);
      this.#kept.set(this.#step, text);
      this.#kept.delete(this.#step - MOST_KEPT);
      this.#showButtons();
      if (!whole) tell("This book is too long for a link, so a reload will not keep it.");
    }).catch(() => tell("The browser would not keep this edit in the address."));
  }

  // The state with which a page opens is no edit.
  start(state) {
    this.#write(JSON.stringify(state), false);
  }

  // Typing on in the same `field` is one edit.
  record(state, field) {
    const isNew = field === undefined || field !== this.#field;
    this.#field = field;
    this.#write(JSON.stringify(state), isNew);
  }
}
