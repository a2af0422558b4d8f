// The public routes. URLs are relative, so the page works under any prefix.

export class Refusal extends Error {
  constructor(detail) {
    super(detail[0].msg);
    this.detail = detail;
  }
}

export async function post(route, body, signal) {
  const options = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body), signal };
  const response = await fetch(`v1/${route}`, options);
  const answer = await response.json().catch(() => ({}));
  // An answer can arrive just before its request is given up. It must not be shown then either.
  signal.throwIfAborted();
  if (!response.ok) throw new Refusal(answer.detail ?? [{ loc: [], msg: `the service answered ${response.status}` }]);
  return answer;
}

const PRESETS = [
  ["cds", "wrong_way"],
  ["cds", "hao_liu_wang_2014"],
  ["cds", "gu_liu_hao_2016"],
  ["loan-cds", "liu_hao_wang_2016"],
  ["cds", "wang_ye_2013"],
];

export async function loadPresets() {
  const { paths } = await (await fetch("openapi.json")).json();
  return PRESETS.map(([route, name]) => ({
    route,
    ...paths[`/v1/${route}`].post.requestBody.content["application/json"].examples[name],
  }));
}

export function asCurl(route, body) {
  const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;
  const url = new URL(`v1/${route}`, document.baseURI).href;
  return `curl ${quoted(url)} -H 'Content-Type: application/json' -d ${quoted(JSON.stringify(body))}`;
}
