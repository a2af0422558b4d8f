// The links, drawn as arrows between firms on a ring.

import { isGroup } from "./contracts.js";
import { svg } from "./dom.js";
import { counted, fixed } from "./format.js";
import { firmLabel, jumpUnit, linkName, sourcesOf } from "./links-form.js";

const MOST_FIRMS = 16;
const MOST_APART = 8;
const MOST_LABELS = 12;
const TYPICAL_INTENSITY = 0.001; // by which a multiple is drawn beside a plain jump
const RADIUS = 15;
const LONGEST_NAME = 20;

const jumpsOf = (link) => (link.bands ?? [link]).map(({ jump }) => Number(jump) || 0);

function sizeText(link) {
  const { scale, unit } = jumpUnit(link);
  const [least, most] = [Math.min, Math.max].map((pick) => fixed(pick(...jumpsOf(link)) * scale, link.proportional ? 1 : 0));
  return `${least === most ? most : `${least} to ${most}`} ${unit}${link.decay ? ", fading" : ""}${link.sources ? ", jointly" : ""}`;
}

// Among many firms, those that have the same neighbours are one node, and so is a group. Links between the same two
// nodes are then one arrow, whose label has the range of their jumps.
function gathered(state) {
  const { firms, contagion } = state;
  const groups = Object.entries(state.groups ?? {});
  const sizes = new Map(groups.map(([name, members]) => [name, members.length]));
  if (Object.keys(firms).length <= MOST_APART) return { firms, contagion, sizes };
  const neighbours = new Map(Object.keys(firms).map((name) => [name, new Set()]));
  for (const link of contagion) {
    for (const source of sourcesOf(link)) {
      neighbours.get(source)?.add(`to ${link.target}`);
      neighbours.get(link.target)?.add(`from ${source}`);
    }
  }
  const alike = Map.groupBy(neighbours.keys(), (name) => JSON.stringify([groups.find(([, members]) => members.includes(name))?.[0], ...[...neighbours.get(name)].sort()]));
  const nodeOf = new Map();
  for (const [key, names] of alike) {
    const [group, ...links] = JSON.parse(key);
    const node = group && !links.length ? group : names.length > 3 ? `${names[0]} and others` : undefined;
    if (node && !isGroup(state, node)) sizes.set(node, names.length);
    for (const name of node ? names : []) nodeOf.set(name, node);
  }
  const end = (name) => nodeOf.get(name) ?? name;
  const arrows = Map.groupBy(contagion, (link) => JSON.stringify([sourcesOf(link).map(end), end(link.target), link.proportional]));
  const joined = [...arrows.values()].map(([link, ...rest]) => ({
    ...link,
    ...(link.sources ? { sources: link.sources.map(end) } : { source: end(link.source) }),
    target: end(link.target),
    ...(rest.length && { bands: [link, ...rest].flatMap((one) => one.bands ?? [one]) }),
  }));
  return { firms: Object.fromEntries(Object.keys(firms).map((name) => [end(name), nodeOf.has(name) ? {} : firms[name]])), contagion: joined, sizes };
}

// Linked firms come first, the busiest at their head.
function chosenFirms({ firms, contagion }) {
  const counts = new Map(Object.keys(firms).map((name) => [name, 0]));
  for (const name of contagion.flatMap((link) => [link.target, ...sourcesOf(link)])) counts.set(name, (counts.get(name) ?? 0) + 1);
  const names = [...counts.keys()].sort((one, other) => counts.get(other) - counts.get(one));
  const linked = names.filter((name) => counts.get(name));
  return (names.length > MOST_FIRMS && linked.length ? linked : names).slice(0, MOST_FIRMS);
}

const towards = (from, to, length) => {
  const share = length / Math.hypot(to.x - from.x, to.y - from.y);
  return { x: from.x + (to.x - from.x) * share, y: from.y + (to.y - from.y) * share };
};

// An arrow bends to its left, so that two opposite ones stay apart. A link from a pool to itself is a loop.
function curve(from, to, repeat) {
  if (from === to) {
    const [side, reach] = [from.above ? 1 : -1, 80 + 25 * repeat];
    const point = (across, along) => `${from.x + across},${from.y + side * along}`;
    return { d: `M${point(-9, 12)}C${point(-55, reach)} ${point(55, reach)} ${point(13, 19)}`, middle: { x: from.x, y: from.y + side * (0.75 * reach + 16) } };
  }
  const bend = 0.16 + 0.16 * repeat;
  const control = { x: (from.x + to.x) / 2 + (to.y - from.y) * bend, y: (from.y + to.y) / 2 - (to.x - from.x) * bend };
  const [start, end] = [towards(from, control, RADIUS), towards(to, control, RADIUS + 10)];
  const middle = { x: (from.x + to.x + 2 * control.x) / 4, y: (from.y + to.y + 2 * control.y) / 4 };
  return { d: `M${start.x},${start.y}Q${control.x},${control.y} ${end.x},${end.y}`, middle };
}

function node(name, firm, size, { x, y, above }) {
  const whole = `${firmLabel(name)}${firm?.count > 1 ? ` × ${firm.count}` : ""}`;
  const style = name === "*" ? "every" : size ? "group" : firm && "defaulted_at" in firm ? "gone" : "";
  const label = svg("text", { x, y: y + (above ? -RADIUS - 7 : RADIUS + 16) }, whole.length > LONGEST_NAME ? `${whole.slice(0, LONGEST_NAME - 1)}…` : whole);
  const members = size && svg("text", { class: "size", x, y: y + 4 }, String(size));
  return svg("g", { class: `firm ${style}` }, svg("title", {}, size ? `${whole}: ${counted(size, "name")}` : whole), svg("circle", { cx: x, cy: y, r: RADIUS }), label, members);
}

// Returns the drawing, and how many firms it leaves out.
export function drawNetwork(market, width) {
  const state = gathered(market);
  const names = chosenFirms(state);
  const height = names.length > 2 ? 380 : 240;
  const places = new Map(
    names.map((name, at) => {
      const [angle, spread] = [Math.PI * (1 + (2 * at) / names.length), names.length > 1 ? 1 : 0];
      const y = height / 2 + Math.sin(angle) * (height / 2 - 48);
      return [name, { x: width / 2 + spread * Math.cos(angle) * Math.min(width / 2 - 70, 280), y, above: y < height / 2 - 1 }];
    }),
  );
  const pairs = state.contagion.flatMap((link) => sourcesOf(link).map((source) => ({ link, ends: [source, link.target] })));
  const drawn = pairs.filter(({ ends }) => ends.every((name) => places.has(name)));
  const strength = (link) => Math.max(...jumpsOf(link).map(Math.abs)) * (link.proportional ? TYPICAL_INTENSITY : 1);
  const [strongest, seen] = [Math.max(1e-9, ...drawn.map(({ link }) => strength(link))), new Map()];
  const arrows = drawn.map(({ link, ends }) => {
    const repeat = seen.get(JSON.stringify(ends)) ?? 0;
    seen.set(JSON.stringify(ends), repeat + 1);
    const { d, middle } = curve(places.get(ends[0]), places.get(ends[1]), repeat);
    const style = `link${link.jump < 0 ? " helps" : ""}${link.sources ? " joint" : ""}`;
    const path = svg("path", { d, "stroke-width": 1.2 + (3.3 * strength(link)) / strongest, "marker-end": "url(#head)" });
    const label = drawn.length <= MOST_LABELS && svg("text", { x: middle.x, y: middle.y + 4 }, sizeText(link));
    return svg("g", { class: style }, svg("title", {}, `${linkName(link)}: ${sizeText(link)}`), path, label);
  });
  const head = svg("marker", { id: "head", viewBox: "0 0 10 10", refX: 2, refY: 5, markerWidth: 12, markerHeight: 12, markerUnits: "userSpaceOnUse", orient: "auto" }, svg("path", { d: "M0,0L10,5L0,10z" }));
  const nodes = names.map((name) => node(name, Object.hasOwn(state.firms, name) ? state.firms[name] : undefined, state.sizes.get(name), places.get(name)));
  const label = `The links: ${state.contagion.slice(0, MOST_LABELS).map(linkName).join("; ") || "none"}`;
  const drawing = svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label }, head, arrows, nodes);
  return { drawing, leftOut: Object.keys(state.firms).filter((name) => !places.has(name)).length };
}
