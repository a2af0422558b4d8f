// The public routes. URLs are relative, so the page works under any prefix.

export class Refusal extends Error {
  constructor(detail) {
    super(detail[0].msg);
    this.detail = detail;
  }
}

export const refusal = (loc, msg) => new Refusal([{ loc, msg }]);

const EVENTS = "text/event-stream";

// The answer at the end of a stream of server-sent events.
async function lastEvent(response, onProgress) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let [text, searched] = ["", 0];
  for (let part = await reader.read(); !part.done; part = await reader.read()) {
    text += part.value;
    for (let end = text.indexOf("\n\n", searched); end >= 0; end = text.indexOf("\n\n")) {
      const [name, data] = [text.slice("event: ".length, text.indexOf("\n")), JSON.parse(text.slice(text.indexOf("data: ") + "data: ".length, end))];
      if (name === "answer") return data;
      if (name === "error") throw new Refusal(data.detail);
      onProgress(data);
      text = text.slice(end + 2);
    }
    searched = Math.max(text.length - 1, 0);
  }
  throw refusal([], "the connection closed before the answer came");
}

function answerOf(response, accept, onProgress) {
  if (!response.ok) return response.json().catch(() => ({}));
  if (accept) return response.blob();
  return response.headers.get("Content-Type").startsWith(EVENTS) ? lastEvent(response, onProgress) : response.json();
}

// A file goes as it is, and anything else as JSON. With `accept`, the answer comes back as a file.
export async function post(route, body, signal, onProgress, accept) {
  const isFile = body instanceof Blob;
  const headers = { "Content-Type": isFile ? "application/octet-stream" : "application/json", Accept: accept ?? EVENTS };
  const response = await fetch(`v1/${route}`, { method: "POST", headers, body: isFile ? body : JSON.stringify(body), signal });
  const answer = await answerOf(response, accept, onProgress);
  // An answer can arrive just before its request is given up. It must not be shown then either.
  signal.throwIfAborted();
  if (!response.ok) throw answer.detail ? new Refusal(answer.detail) : refusal([], `the service answered ${response.status}`);
  return answer;
}

const PRESETS = [
  ["cds", "wrong_way"],
  ["cds", "isda_standard"],
  ["index", "tranche"],
  ["cds", "hao_liu_wang_2014"],
  ["cds", "gu_liu_hao_2016"],
  ["loan-cds", "liu_hao_wang_2016"],
  ["cds", "wang_ye_2013"],
];

export async function loadPresets() {
  const { paths } = await (await fetch("openapi.json")).json();
  return PRESETS.map(([route, name]) => ({
    route,
    name,
    ...paths[`/v1/${route}`].post.requestBody.content["application/json"].examples[name],
  }));
}

export function asCurl(route, body) {
  const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;
  const url = new URL(`v1/${route}`, document.baseURI).href;
  return `curl ${quoted(url)} -H 'Content-Type: application/json' -d ${quoted(JSON.stringify(body))}`;
}
