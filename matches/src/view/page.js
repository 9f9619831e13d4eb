// Draws the match in #data. Names from the sheet or the record enter the page as text nodes only.
"use strict";

const match = JSON.parse(document.getElementById("data").textContent);
const lastStep = match.steps.length;
const byId = (/** @type {string} */ id) => document.getElementById(id);
let current = 0;
let timer = 0;

/** @typedef {{text: string, column?: number, row?: number, label?: string}} Fact */
/** @typedef {{fact: Fact, p: number, sure: boolean, changed: boolean}} Shown */

/** @type {(tag: string, classes: string, ...children: (Node | string)[]) => HTMLElement} */
function make(tag, classes, ...children) {
  const element = document.createElement(tag);
  element.className = classes;
  element.append(...children);
  return element;
}

/** @type {(element: HTMLElement, variables: Object<string, string | number>) => HTMLElement} */
function styled(element, variables) {
  for (const [name, value] of Object.entries(variables)) element.style.setProperty(`--${name}`, value);
  return element;
}

// Colours and figures

const PALETTE = ["#2f6fd0", "#d9622b", "#2c9463", "#9552c4", "#c93f7c", "#15909c", "#8a6d3b", "#66707d"];
const NAMED = new Map(Object.entries({
  red: "#d13b3b", yellow: "#f0c020", gold: "#f0c020", green: "#2c9463", blue: "#2f6fd0",
  orange: "#e07b24", black: "#2b2d33", white: "#fbfbf8",
}));
const FIGURES = new Map(Object.entries({ k: "♚", q: "♛", r: "♜", b: "♝", n: "♞", p: "♟\ufe0e" }));
const labels = [...new Set(match.facts.map((fact) => fact.label).filter(Boolean))].sort().reverse();

/** A chess piece's side and letter, from a label such as `wk` or `blackknight`.
 * @type {(label: string) => string[] | undefined} */
function chessPiece(label) {
  const parts = /^(w|b|white|black)[ _]?(k|q|r|b|n|p|king|queen|rook|bishop|knight|pawn)$/.exec(label);
  return parts ? [parts[1][0] === "w" ? "white" : "black", parts[2] === "knight" ? "n" : parts[2][0]] : undefined;
}
const hasChessPieces = labels.filter(chessPiece).length >= 6;

/** @type {(name: string, index: number) => string} */
function colourOf(name, index) {
  const word = [...NAMED.keys()].find((colour) => name.startsWith(colour));
  return NAMED.get(word) ?? PALETTE[index % PALETTE.length];
}

/** @type {(role: number) => string} */
function roleColour(role) {
  const name = match.roles[role];
  return /^(white|black)/.test(name) ? PALETTE[role % PALETTE.length] : colourOf(name, role);
}

/** @type {(role: number) => HTMLElement} */
function roleName(role) {
  return styled(make("span", "role", match.roles[role]), { colour: roleColour(role) });
}

/** @type {(p: number) => string} */
function percent(p) {
  return p < 0.005 ? "<1%" : p > 0.995 ? ">99%" : `${Math.round(100 * p)}%`;
}

// The board and the facts beside it

/** @type {(shown: Shown, share: number) => HTMLElement} */
function piece({ fact, p, sure }, share) {
  const figure = hasChessPieces && chessPiece(fact.label);
  const colour = figure ? NAMED.get(figure[0]) : colourOf(fact.label, labels.indexOf(fact.label));
  const text = figure ? FIGURES.get(figure[1]) : NAMED.has(fact.label) && sure && fact.label !== "gold" ? "" : fact.label.slice(0, 7);
  const element = make("span", `piece ${sure ? (figure ? "figure" : "") : "maybe"}`, text);
  if (!sure) element.append(make("small", "", percent(p)));
  element.title = sure ? fact.text : `${fact.text} ${percent(p)}`;
  const light = colour === NAMED.get("white") || colour === NAMED.get("yellow");
  const type = figure && sure ? 1.05 : Math.min(sure ? 0.55 : 0.42, 1.3 / text.length);
  return styled(element, { colour, p, share, type, on: light ? "#22242a" : "#fff" });
}

/** @type {(contents: Shown[], dark: boolean) => HTMLElement} */
function cell(contents, dark) {
  const visible = contents.filter((shown) => shown.fact.label).sort((a, b) => b.p - a.p).slice(0, 4);
  const element = make("div", "cell", ...visible.map((shown) => piece(shown, visible.length > 1 ? 0.46 : 0.78)));
  element.classList.toggle("dark", dark);
  element.classList.toggle("changed", contents.some((shown) => shown.changed));
  element.title = contents.map(({ fact, p, sure }) => (sure ? fact.text : `${fact.text} ${percent(p)}`)).join("\n");
  return element;
}

/** @type {(facts: Shown[]) => HTMLElement} */
function board(facts) {
  const contents = match.rows.map(() => match.columns.map(() => []));
  for (const shown of facts) contents[shown.fact.row][shown.fact.column].push(shown);
  const grid = styled(make("div", "board"), { columns: match.columns.length });
  for (let row = match.rows.length - 1; row >= 0; row--) {
    const cells = contents[row].map((inside, column) => cell(inside, (row + column) % 2 === 0));
    grid.append(make("span", "axis", match.rows[row]), ...cells);
  }
  grid.append(make("span", ""), ...match.columns.map((name) => make("span", "axis", name)));
  const frame = make("div", "frame", grid);
  const side = Math.max(22, Math.min(84, 560 / match.rows.length));
  frame.style.maxWidth = `${26 + side * match.columns.length}px`;
  return frame;
}

/** @type {(title: string, chips: HTMLElement[]) => HTMLElement[]} */
function chipList(title, chips) {
  return chips.length ? [make("h3", "", title), make("div", "facts", ...chips)] : [];
}

/** @type {(shown: Shown) => HTMLElement} */
function chip({ fact, p, sure, changed }) {
  const classes = `fact ${sure ? "" : "maybe"} ${changed ? "changed" : ""}`;
  return styled(make("span", classes, sure ? fact.text : `${fact.text} ${percent(p)}`), { p });
}

/** The facts that hold, marked where they are new, and those that may hold.
 * @type {(known: number[], before: number[], possible: number[][], title: string) => HTMLElement[]} */
function drawState(known, before, possible, title) {
  const old = new Set(before);
  const facts = [
    ...known.map((index) => ({ fact: match.facts[index], p: 1, sure: true, changed: !old.has(index) })),
    ...possible.map(([index, p]) => ({ fact: match.facts[index], p, sure: false, changed: false })),
  ];
  const listed = facts.filter((shown) => shown.fact.row === undefined).sort((a, b) => b.p - a.p);
  return [
    ...(match.rows.length ? [board(facts.filter((shown) => shown.fact.row !== undefined))] : []),
    ...chipList(title, listed.filter((shown) => shown.sure).map(chip)),
    ...chipList("Possible", listed.filter((shown) => !shown.sure).map(chip)),
  ];
}

// The panels

/** @type {() => HTMLElement} */
function truePanel() {
  const state = drawState(match.states[current], match.states[Math.max(current - 1, 0)], [], "Facts");
  return make("section", "", make("h2", "", match.views.length ? "True state" : "State"), ...state);
}

/** @type {(literal: string) => string} */
function negation(literal) {
  return literal.replace(/^\(not (.*)\)$/, "¬$1");
}

/** @type {(clause: string[]) => HTMLElement} */
function clauseLine(clause) {
  return make("li", "", clause.map(negation).join(" ∨ "));
}

/** @type {(view: {role: number, knowledge: Object[]}) => HTMLElement} */
function viewPanel({ role, knowledge }) {
  const now = knowledge[current];
  const panel = make("section", "", make("h2", "", roleName(role), " knows"));
  panel.append(...drawState(now.known, knowledge[Math.max(current - 1, 0)].known, now.possible, "Known"));
  if (current > 0) {
    const percepts = match.steps[current - 1].sees[role].map((text) => make("span", "fact changed", text));
    panel.append(...chipList("Has just seen", percepts.length ? percepts : [make("span", "faint", "nothing")]));
  }
  const learnt = Object.entries(now.learnt).map(([literal, percepts]) => {
    const element = make("span", "fact", negation(literal));
    element.title = `from ${percepts.map(negation).join(" and ")}`;
    return element;
  });
  panel.append(...chipList("Has just learnt", learnt));
  if (now.clauseCount) {
    const part = now.clauses.length < now.clauseCount ? `the ${now.clauses.length} shortest of ` : "";
    const title = `Clauses: ${part}${now.clauseCount}${now.exact ? "" : ", and others that were not kept"}`;
    panel.append(make("h3", "", title), make("ul", "clauses", ...now.clauses.map(clauseLine)));
  }
  return panel;
}

// The moves and the plot

/** @type {(index: number, role: number) => HTMLElement} */
function moveCell(index, role) {
  const step = match.steps[index];
  const element = make("td", step.choices[role] === 1 ? "faint" : "", step.moves[role] ?? "?");
  const error = match.errors[index + 1]?.[role];
  const meaning = error === "TO" ? "late" : error === "CE" ? "no answer" : `sent ${error?.slice(3)}`;
  if (error) element.append(make("span", "error", ` replaced: ${meaning}`));
  element.title = match.notes[index]?.[role]?.comment ?? "";
  return element;
}

/** @type {() => HTMLElement[]} */
function drawMoves() {
  const rows = match.steps.map((_, index) => {
    const row = make("tr", "", make("td", "faint", `${index + 1}`), ...match.roles.map((_, role) => moveCell(index, role)));
    row.onclick = () => show(index + 1);
    return row;
  });
  const head = make("tr", "", make("th", ""), ...match.roles.map((_, role) => make("th", "", roleName(role))));
  byId("moves").append(make("table", "", make("thead", "", head), make("tbody", "", ...rows)));
  return rows;
}

/** @type {(tag: string, attributes: Object, ...children: (Node | string)[]) => SVGElement} */
function shape(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

const PLOT_LEFT = 32;
const PLOT_WIDTH = 276;
const plotX = (/** @type {number} */ step) => PLOT_LEFT + (PLOT_WIDTH * step) / Math.max(lastStep, 1);
const plotY = (/** @type {number} */ value) => 170 - 1.6 * value;

/** Plots each player's value, with proven ones as full dots, and gives the line that marks the step.
 * @type {() => SVGElement} */
function drawPlot() {
  const plot = shape("svg", { viewBox: "0 0 320 180", role: "img", "aria-label": "Expected score by step" });
  for (const value of [0, 50, 100]) {
    plot.append(shape("line", { x1: PLOT_LEFT, x2: PLOT_LEFT + PLOT_WIDTH, y1: plotY(value), y2: plotY(value), stroke: "var(--line)" }));
    plot.append(shape("text", { x: 24, y: plotY(value) + 4, "text-anchor": "end" }, `${value}`));
  }
  const marker = plot.appendChild(shape("line", { y1: 4, y2: 176, stroke: "var(--changed)", "stroke-width": 2 }));
  match.roles.forEach((name, role) => {
    const notes = match.notes.map((row, step) => ({ ...row[role], step })).filter((note) => note.value !== undefined);
    const stroke = roleColour(role);
    const points = notes.map((note) => `${plotX(note.step)},${plotY(note.value)}`).join(" ");
    plot.append(shape("polyline", { points, stroke, fill: "none", "stroke-width": 2 }));
    for (const { step, value, proven } of notes) {
      const title = shape("title", {}, `${name}: ${proven ? "proven" : "expects"} ${Math.round(value)}`);
      plot.append(shape("circle", { cx: plotX(step), cy: plotY(value), r: 3, stroke, fill: proven ? stroke : "var(--card)" }, title));
    }
  });
  plot.onclick = (event) => {
    const { x } = new DOMPoint(event.clientX, event.clientY).matrixTransform(plot.getScreenCTM().inverse());
    show(Math.round(((x - PLOT_LEFT) / PLOT_WIDTH) * lastStep));
  };
  byId("plot").append(plot);
  byId("values").hidden = !plot.querySelector("circle");
  return marker;
}

function drawHeader() {
  document.title = [match.game, match.id].filter(Boolean).join(" · ") || document.title;
  byId("title").append(match.game ?? "Match", make("small", "", match.id));
  match.roles.forEach((name, role) => {
    if (name === "random") return;
    const entry = byId("scores").appendChild(roleName(role));
    entry.append(make("span", "faint", ` ${match.players[role] ?? ""} `), make("b", "", `${match.goals?.[role] ?? ""}`));
  });
  if (match.aborted) byId("scores").append(make("span", "error", " aborted"));
}

// Stepping

drawHeader();
const moveRows = drawMoves();
const marker = drawPlot();

/** Shows the state after this many steps. @type {(step: number) => void} */
function show(step) {
  current = Math.max(0, Math.min(lastStep, step));
  byId("slider").value = current;
  byId("position").textContent = `step ${current} of ${lastStep}`;
  byId("panels").replaceChildren(...(match.states.length ? [truePanel()] : []), ...match.views.map(viewPanel));
  moveRows.forEach((row, index) => row.classList.toggle("current", index + 1 === current));
  byId("moves").scrollTop = (moveRows[current - 1]?.offsetTop ?? 0) - byId("moves").clientHeight / 2;
  for (const end of ["x1", "x2"]) marker.setAttribute(end, plotX(current));
  history.replaceState(null, "", `#${current}`);
  if (current === lastStep && timer) togglePlay();
}

function togglePlay() {
  if (!timer && current === lastStep) show(0);
  timer = timer ? clearInterval(timer) : setInterval(() => show(current + 1), 700);
  byId("play").textContent = timer ? "Pause" : "Play";
}

const CONTROLS = [
  ["first", "Home", () => show(0)],
  ["back", "ArrowLeft", () => show(current - 1)],
  ["play", " ", togglePlay],
  ["forward", "ArrowRight", () => show(current + 1)],
  ["last", "End", () => show(lastStep)],
];
for (const [id, , act] of CONTROLS) byId(id).onclick = act;
document.onkeydown = (event) => {
  const control = CONTROLS.find(([, key]) => key === event.key);
  if (!control || event.altKey || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  control[2]();
};
byId("slider").max = lastStep;
byId("slider").oninput = (event) => show(Number(event.target.value));
window.onhashchange = () => show(parseInt(location.hash.slice(1)) || 0);
window.onhashchange();
