// Draws a board with its pieces, and lets its cells be picked.

import { button, make, percent, styled } from "./dom.js";

/** `across` such panels belong in a row, or any number if it is 0.
 * @typedef {{title: string, tiling: "square" | "hex" | "hex-left" | "dots" | "track", columns: string[], rows: string[],
 *   across: number}} Panel */
/** @typedef {{panel: number, column: number, row: number, name: string}} Cell */
/** `colours` are the roles'. @typedef {{panels: Panel[], cells: Cell[], colours: string[]}} Layout */
/** A place is in a cell, or where the game has no board, in a relation's line of a table.
 * @typedef {{text: string, cell?: number, kind?: "piece" | "mark" | "shade" | "blank", colour?: string, figure?: boolean,
 *   relation?: string}} Place */
/** @typedef {{text: string, place: Place | null, clutter: boolean}} Fact */
/** A fact that holds, or may hold with the probability `p`.
 * @typedef {{fact: Fact, p: number, sure: boolean, changed: boolean}} Shown */
/** The cells that can be picked now, each with a badge that may be empty, and those picked already.
 * @typedef {{targets: Map<number, string>, selected: number[], pick: (cell: number) => void}} Picking */
/** What stays the same throughout a match. @typedef {{board: Layout, facts: Fact[], roles: string[]}} Scene */

/** The colour of a role's name and of its line in the plot. Black and white are toned to show on either page.
 * @type {(scene: Scene, role: number) => string} */
export function roleColour(scene, role) {
  const colour = scene.board.colours[role];
  return brightness(colour) > 240 ? "#d6d2c6" : brightness(colour) < 55 ? "#54575f" : colour;
}

/** From 0 to 255, of a colour such as `#2f6fd0`. @type {(colour: string) => number} */
function brightness(colour) {
  return [0.3, 0.59, 0.11].reduce((sum, weight, at) => sum + weight * parseInt(colour.slice(1 + 2 * at, 3 + 2 * at), 16), 0);
}

/** @type {(shown: Shown, share: number) => HTMLElement} */
function piece({ fact, p, sure }, share) {
  const { text = "", colour = "", figure = false } = fact.place ?? {};
  const lines = text.split(" ").slice(0, 3).map((word) => word.slice(0, 7));
  const element = make("span", `piece ${sure ? (figure ? "figure" : "") : "maybe"}`, lines.join("\n"));
  if (!sure) element.append(make("small", "", percent(p)));
  const longest = Math.max(...lines.map((line) => line.length));
  const type = figure ? (sure ? 1.1 : 0.6) : Math.min(sure ? 0.55 : 0.42, 1.4 / longest, 0.7 / lines.length);
  return styled(element, { colour, p, share, type, on: brightness(colour) > 150 ? "#22242a" : "#fff" });
}

/** Where things lie in a panel, in cells from its top left corner: `box` gives left, top, width and height.
 * @type {(panel: Panel) => {box: (column: number, row: number) => number[], isHex: boolean}} */
function geometry({ tiling, rows }) {
  const isHex = tiling.startsWith("hex");
  /** @type {(index: number) => number[]} */
  const span = (index) => (tiling === "dots" ? [1.3 * Math.floor(index / 2) + 0.3 * (index & 1), index & 1 ? 1 : 0.3] : [index, 1]);
  /** @type {(column: number, row: number) => number[]} */
  const box = (column, row) => {
    const [[left, width], [top, height]] = [span(column), span(rows.length - 1 - row)];
    if (isHex) return [left + (tiling === "hex" ? row : -row) / 2, top * 0.866, 1, 1.155];
    return tiling === "track" ? [left, top * 1.6, 1, 1.5] : [left, top, width, height];
  };
  return { box, isHex };
}

/** @type {(number: number, cell: Cell, tiling: string, content: Shown[], picking?: Picking) => HTMLElement} */
function drawCell(number, { column, row, name }, tiling, content, picking) {
  /** @type {(kind: string) => Shown[]} */
  const all = (kind) => content.filter((shown) => shown.fact.place?.kind === kind).sort((a, b) => b.p - a.p);
  const badge = picking?.targets.get(number);
  const element = picking && badge !== undefined ? button(`cell ${number}`, () => picking.pick(number)) : make("div", "");
  const pieces = all("piece").slice(0, 4);
  const isEdge = tiling === "dots" && (column + row) % 2 === 1;
  if (isEdge) element.append(...pieces.map(({ fact, p }) => styled(make("span", "line"), { p, colour: fact.place?.colour ?? "" })));
  else element.append(...pieces.map((shown) => piece(shown, pieces.length > 1 ? 0.46 : 0.78)));
  const marks = all("mark").map(({ fact, p, sure }) => `${fact.place?.text}${sure ? "" : ` ${percent(p)}`}`).join("\n");
  if (marks) element.append(styled(make("span", "cell-mark", marks), { type: Math.min(0.22, 1.8 / Math.max(...marks.split("\n").map((line) => line.length))) }));
  if (tiling === "track") element.append(make("span", "cell-name", name));
  if (badge) element.append(make("span", "badge", badge));
  element.className = `cell ${isEdge ? "edge" : ""} ${(row + column) % 2 ? "" : "dark"} ${badge === undefined ? "" : "target"}`;
  element.classList.toggle("shaded", [...all("shade"), ...all("mark")].some((shown) => shown.sure));
  element.classList.toggle("selected", picking?.selected.includes(number) ?? false);
  element.classList.toggle("changed", content.some((shown) => shown.changed));
  element.title = content.map(({ fact, p, sure }) => (sure ? fact.text : `${fact.text} ${percent(p)}`)).join("\n") || name;
  if (badge !== undefined) element.ariaLabel = `${name} ${badge}`;
  return element;
}

/** @type {(layout: Layout, index: number, contents: Shown[][], picking?: Picking) => HTMLElement} */
function drawBoardPanel(layout, index, contents, picking) {
  const { title, tiling, columns, rows } = layout.panels[index];
  const { box, isHex } = geometry(layout.panels[index]);
  /** @type {[HTMLElement, number[]][]} */
  const parts = [];
  layout.cells.forEach((cell, number) => {
    if (cell.panel === index) parts.push([drawCell(number, cell, tiling, contents[number], picking), box(cell.column, cell.row)]);
  });
  const margin = Math.max(0.4, rows.length / 22);
  rows.forEach((name, row) => {
    const [left, top, , height] = box(0, row);
    if (name) parts.push([make("span", "axis", name), [left - margin, top, margin, height]]);
  });
  columns.forEach((name, column) => {
    const [left, top, width, height] = box(column, 0);
    const lean = isHex ? (tiling === "hex" ? -0.4 : 0.4) : 0;
    if (name) parts.push([make("span", "axis", name), [left + lean, top + height - (isHex ? 0.15 : 0), width, margin]]);
    if (name && tiling === "dots") rows.forEach((other, row) => other && parts.push([make("span", "dot"), box(column, row)]));
  });
  /** @type {(measure: (box: number[]) => number) => number} */
  const most = (measure) => parts.reduce((most, [, box]) => Math.max(most, measure(box)), -Infinity);
  const [x0, y0] = [-most(([x]) => -x), -most(([, y]) => -y)];
  const [width, height] = [most(([x, , w]) => x + w) - x0, most(([, y, , h]) => y + h) - y0];
  const placed = parts.map(([element, [x, y, w, h]]) => styled(element, { x: x - x0, y: y - y0, w, h }));
  const board = styled(make("div", `board ${isHex ? "hex" : tiling}`, ...placed), { width, height, margin });
  const frame = make("div", "frame", ...(title ? [make("div", "frame-title", title)] : []), board);
  const side = Math.max(22, Math.min(96, 600 / height));
  frame.style.maxWidth = `${side * width}px`;
  return frame;
}

/** A line for each relation, with its arguments in order. @type {(facts: Shown[]) => HTMLElement[]} */
function drawFactTable(facts) {
  /** @type {Map<string, HTMLElement[]>} */
  const lines = new Map();
  const sorted = [...facts].sort((a, b) => a.fact.text.localeCompare(b.fact.text, "en", { numeric: true }));
  for (const { fact, p, sure, changed } of sorted) {
    const relation = fact.place?.relation;
    if (relation === undefined) continue;
    const text = fact.place?.text ?? "";
    const chip = make("span", `fact ${sure ? "" : "maybe"} ${changed ? "changed" : ""}`, text, ...(sure ? [] : [" ", make("small", "", percent(p))]));
    chip.title = fact.text;
    if (!lines.has(relation)) lines.set(relation, []);
    lines.get(relation)?.push(styled(chip, { p }));
  }
  const rows = [...lines].map(([relation, chips]) => make("tr", "", make("th", "", relation), make("td", "", make("div", "facts", ...chips))));
  return rows.length ? [make("table", "relations", ...rows)] : [];
}

/** The board with those of the facts that have a place, or their table if the game has no board.
 *
 * A cell that can be picked is a button with the key `cell NUMBER` and the class `target`.
 * @type {(scene: Scene, facts: Shown[], picking?: Picking) => HTMLElement[]} */
export function drawBoard(scene, facts, picking) {
  const { panels, cells } = scene.board;
  if (!cells.length) return drawFactTable(facts);
  /** @type {Shown[][]} */
  const contents = cells.map(() => []);
  for (const shown of facts) {
    const cell = shown.fact.place?.cell;
    if (cell !== undefined) contents[cell].push(shown);
  }
  return [...new Set(panels.map((panel) => panel.across))].map((across) => {
    const frames = panels.flatMap((panel, index) => (panel.across === across ? [drawBoardPanel(scene.board, index, contents, picking)] : []));
    return styled(make("div", "frames", ...frames), { across: across || Math.min(panels.length, panels.length > 4 ? 3 : 2) });
  });
}
