// Draws a board with its pieces, and lets its cells be picked.

import { button, make, percent, styled } from "./dom.js";

/** @typedef {{columns: string[], rows: string[]}} Layout */
/** @typedef {{column: number, row: number, label: string}} Place */
/** @typedef {{text: string, place: Place | null, clutter: boolean}} Fact */
/** A fact that holds, or may hold with the probability `p`.
 * @typedef {{fact: Fact, p: number, sure: boolean, changed: boolean}} Shown */
/** The cells that can be picked now, each with a badge that may be empty, and those picked already.
 * @typedef {{targets: Map<number, string>, selected: number[], pick: (cell: number) => void}} Picking */
/** What stays the same throughout a match. @typedef {{board: Layout, facts: Fact[], roles: string[]}} Scene */

const PALETTE = ["#2f6fd0", "#d9622b", "#2c9463", "#9552c4", "#c93f7c", "#15909c", "#8a6d3b", "#66707d"];
const NAMED = new Map(Object.entries({
  red: "#d13b3b", yellow: "#f0c020", gold: "#f0c020", green: "#2c9463", blue: "#2f6fd0",
  orange: "#e07b24", black: "#2b2d33", white: "#fbfbf8",
}));
const FIGURES = new Map(Object.entries({ k: "♚", q: "♛", r: "♜", b: "♝", n: "♞", p: "♟\ufe0e" }));

/** A chess piece's side and letter, from a label such as `wk` or `blackknight`.
 * @type {(label: string) => string[] | undefined} */
function chessPiece(label) {
  const parts = /^(w|b|white|black)[ _]?(k|q|r|b|n|p|king|queen|rook|bishop|knight|pawn)$/.exec(label);
  return parts ? [parts[1][0] === "w" ? "white" : "black", parts[2] === "knight" ? "n" : parts[2][0]] : undefined;
}

/** @type {(name: string, index: number) => string} */
function colourOf(name, index) {
  const word = [...NAMED.keys()].find((colour) => name.startsWith(colour));
  return NAMED.get(word ?? "") ?? PALETTE[index % PALETTE.length];
}

/** The colour of a role's name and of its line in the plot. @type {(scene: Scene, role: number) => string} */
export function roleColour(scene, role) {
  const name = scene.roles[role];
  return /^(white|black)/.test(name) ? PALETTE[role % PALETTE.length] : colourOf(name, role);
}

/** @type {(shown: Shown, share: number, labels: string[]) => HTMLElement} */
function piece({ fact, p, sure }, share, labels) {
  const label = fact.place?.label ?? "";
  const figure = labels.filter(chessPiece).length >= 6 && chessPiece(label);
  const colour = figure ? colourOf(figure[0], 0) : colourOf(label, labels.indexOf(label));
  const text = figure ? (FIGURES.get(figure[1]) ?? "") : NAMED.has(label) && sure && label !== "gold" ? "" : label.slice(0, 7);
  const element = make("span", `piece ${sure ? (figure ? "figure" : "") : "maybe"}`, text);
  if (!sure) element.append(make("small", "", percent(p)));
  const light = colour === NAMED.get("white") || colour === NAMED.get("yellow");
  const type = figure && sure ? 1.05 : Math.min(sure ? 0.55 : 0.42, 1.3 / text.length);
  return styled(element, { colour, p, share, type, on: light ? "#22242a" : "#fff" });
}

/** The board with those of the facts that have a place, or nothing if the game has no board.
 *
 * A cell that can be picked is a button with the key `cell NUMBER` and the class `target`.
 * @type {(scene: Scene, facts: Shown[], picking?: Picking) => HTMLElement[]} */
export function drawBoard(scene, facts, picking) {
  const { columns, rows } = scene.board;
  if (!rows.length) return [];
  const labels = [...new Set(scene.facts.map((fact) => fact.place?.label ?? ""))].filter(Boolean).sort().reverse();
  /** @type {Shown[][]} */
  const contents = Array.from({ length: rows.length * columns.length }, () => []);
  for (const shown of facts) {
    const { place } = shown.fact;
    if (place) contents[place.row * columns.length + place.column].push(shown);
  }
  /** @type {(column: number, row: number) => HTMLElement} */
  const cell = (column, row) => {
    const number = row * columns.length + column;
    const visible = contents[number].filter((shown) => shown.fact.place?.label).sort((a, b) => b.p - a.p).slice(0, 4);
    const badge = picking?.targets.get(number);
    const element = picking && badge !== undefined ? button(`cell ${number}`, () => picking.pick(number)) : make("div", "");
    element.append(...visible.map((shown) => piece(shown, visible.length > 1 ? 0.46 : 0.78, labels)));
    if (badge) element.append(make("span", "badge", badge));
    element.className = `cell ${(row + column) % 2 ? "" : "dark"} ${badge === undefined ? "" : "target"}`;
    element.classList.toggle("selected", picking?.selected.includes(number) ?? false);
    element.classList.toggle("changed", contents[number].some((shown) => shown.changed));
    element.title = contents[number].map(({ fact, p, sure }) => (sure ? fact.text : `${fact.text} ${percent(p)}`)).join("\n");
    if (badge !== undefined) element.ariaLabel = `${columns[column]} ${rows[row]} ${badge}`;
    return element;
  };
  const grid = styled(make("div", "board"), { columns: columns.length });
  for (let row = rows.length - 1; row >= 0; row--) {
    grid.append(make("span", "axis", rows[row]), ...columns.map((_, column) => cell(column, row)));
  }
  grid.append(make("span", ""), ...columns.map((name) => make("span", "axis", name)));
  const frame = make("div", "frame", grid);
  const side = Math.max(22, Math.min(96, 560 / rows.length));
  frame.style.maxWidth = `${26 + side * columns.length}px`;
  return [frame];
}
