// The requests under way. An edit gives them all up, and so does Cancel; the service then stops too.

import { post } from "./api.js";
import { byId } from "./dom.js";
import { fixed } from "./format.js";

export const TYPING_PAUSE_MS = 200;
const QUIET_MS = 500;
const busy = byId("busy");
const [bar, label, cancel] = busy.children;

// A task that has been given up ends with such an error, and must show nothing.
export const isGivenUp = (error) => error.name === "AbortError";

export class Work {
  #controller = new AbortController();
  #waiting = 0;
  #timer;
  #stage;

  constructor(onCancel) {
    cancel.onclick = () => {
      this.abort();
      onCancel();
    };
  }

  abort() {
    this.#controller.abort();
    this.#controller = new AbortController();
    this.#rest();
  }

  #rest() {
    clearInterval(this.#timer);
    this.#timer = this.#stage = undefined;
    busy.hidden = true;
  }

  async post(route, body, accept) {
    const started = performance.now();
    this.#waiting += 1;
    this.#timer ??= setInterval(() => this.#show(performance.now() - started), QUIET_MS);
    try {
      return await post(route, body, this.#controller.signal, (report) => this.#heard(report), accept);
    } finally {
      this.#waiting -= 1;
      // A moment later, so that the bar does not flicker between the steps of one task.
      setTimeout(() => !this.#waiting && this.#rest(), 50);
    }
  }

  // For a task in steps: so many of them are done. It counts for more than what the service says of one step.
  progress(text, done, total) {
    this.#stage = { text, share: done / total, isOurs: true };
  }

  #heard({ stage, done, total }) {
    if (total > 1 && !this.#stage?.isOurs) this.#stage = { text: `${stage}: ${fixed(done, 0)} of ${fixed(total, 0)}`, share: done / total };
  }

  #show(milliseconds) {
    if (this.#stage) bar.value = this.#stage.share;
    else bar.removeAttribute("value");
    label.textContent = `${this.#stage?.text ?? "Working"}, ${Math.floor(milliseconds / 1000)} s`;
    busy.hidden = false;
  }
}
