// Shows a match: the state and each role's view at one step, the moves, and the plot of values.

import { drawBoard, roleColour } from "./board.js";
import { byId, complain, make, percent, redraw, shape, styled } from "./dom.js";

/** @import { Picking, Scene, Shown } from "./board.js" */
/** @typedef {{value?: number, proven?: boolean, guess?: boolean, comment?: string, mark?: "blunder" | "mistake"}} Notes */
/** @typedef {{moves: (string | null)[], sees: (string[] | null)[], choices: number[]}} Step */
/** @typedef {{step: number, role: string, fault: string, reply: string | null, forced_guess: boolean}} Substitution */
/** @typedef {{known: number[], possible: number[][], clauses: string[], clauseCount: number, exact: boolean,
 *   learnt: Object<string, string[]>}} Knowledge */
/** @typedef {{role: number, knowledge: Knowledge[]}} View */
/** Facts are named by their place in `facts`. `states` is empty where the true state is not to be seen.
 * @typedef {Scene & {id: string, game: string | null, players: string[], goals: (number | null)[] | null, aborted: boolean,
 *   problem?: string | null, states: number[][], steps: Step[], substitutions: Substitution[], notes: Notes[][],
 *   views: View[]}} MatchData */

/** @type {MatchData} */
export let match;
/** How many steps have been made in the state that is shown. */
export let current = 0;
/** What a page adds to the plain replay.
 * @type {{picking: () => Picking | undefined, mover: () => number, shown: (step: number) => void}} */
export const hooks = { picking: () => undefined, mover: () => 0, shown: () => {} };
let timer = 0;
const slider = /** @type {HTMLInputElement} */ (byId("slider"));

/** @type {(role: number) => HTMLElement} */
export function roleName(role) {
  return styled(make("span", "role", match.roles[role]), { colour: roleColour(match, role) });
}

// The panels

/** @type {(title: string, chips: HTMLElement[]) => HTMLElement[]} */
function chipList(title, chips) {
  return chips.length ? [make("h3", "", title), make("div", "facts", ...chips)] : [];
}

/** @type {(shown: Shown) => HTMLElement} */
function chip({ fact, p, sure, changed }) {
  const classes = `fact ${sure ? "" : "maybe"} ${changed ? "changed" : ""}`;
  return styled(make("span", classes, sure ? fact.text : `${fact.text} ${percent(p)}`), { p });
}

/** The facts that hold, marked where they are new, and those that may hold: the board, and lists of the rest.
 * @type {(known: number[], before: number[], possible: number[][], title: string, picking?: Picking) => HTMLElement[][]} */
function drawState(known, before, possible, title, picking) {
  const old = new Set(before);
  const facts = [
    ...known.map((index) => ({ fact: match.facts[index], p: 1, sure: true, changed: !old.has(index) })),
    ...possible.map(([index, p]) => ({ fact: match.facts[index], p, sure: false, changed: false })),
  ];
  const listed = facts.filter(({ fact }) => !fact.place && !fact.clutter).sort((a, b) => b.p - a.p);
  return [
    drawBoard(match, facts, picking),
    chipList(title, listed.filter((shown) => shown.sure).map(chip)),
    chipList("Possible", listed.filter((shown) => !shown.sure).map(chip)),
  ];
}

/** @type {(picking?: Picking) => HTMLElement} */
function truePanel(picking) {
  const state = drawState(match.states[current], match.states[Math.max(current - 1, 0)], [], "Facts", picking);
  return make("section", "", make("h2", "", match.views.length ? "True state" : "State"), ...state.flat());
}

/** @type {(literal: string) => string} */
function negation(literal) {
  return literal.replace(/^\(not (.*)\)$/, "no $1");
}

/** The clause with no line break inside a fact. @type {(clause: string) => string} */
function unbroken(clause) {
  return clause.replace(/\([^()]*\)/g, (fact) => fact.replaceAll(" ", "\u00a0"));
}

/** @type {(view: View, picking?: Picking) => HTMLElement} */
function viewPanel({ role, knowledge }, picking) {
  const [now, before] = [knowledge[current], knowledge[Math.max(current - 1, 0)]];
  const panel = make("section", "", make("h2", "", roleName(role), " knows"));
  const [board, ...lists] = drawState(now.known, before.known, now.possible, "Known", picking);
  panel.append(...board);
  if (current > 0) {
    const percepts = (match.steps[current - 1].sees[role] ?? []).map((text) => make("span", "fact changed", text));
    panel.append(...chipList("Has just seen", percepts.length ? percepts : [make("span", "faint", "nothing")]));
  }
  const learnt = Object.entries(now.learnt).map(([literal, percepts]) => {
    const element = make("span", "fact", negation(literal));
    element.title = `from ${percepts.map(negation).join(" and ")}`;
    return element;
  });
  panel.append(...chipList("Has just learnt", learnt));
  if (now.clauseCount) {
    const part = now.clauses.length < now.clauseCount ? `${now.clauses.length} of ` : "";
    const title = `Clauses: ${part}${now.clauseCount}${now.exact ? "" : ", and others that were not kept"}`;
    const lines = now.clauses.map((clause) => make("li", before.clauses.includes(clause) ? "" : "new", unbroken(clause)));
    panel.append(make("h3", "", title), make("ul", "clauses", ...lines));
  }
  panel.append(...lists.flat());
  return panel;
}

/** Draws the state again. Moves are picked on the mover's own view, if it has one. */
export function drawPanels() {
  const [picking, mover] = [hooks.picking(), hooks.mover()];
  const hasView = match.views.some((view) => view.role === mover);
  const truth = match.states.length ? [truePanel(hasView ? undefined : picking)] : [];
  const views = match.views.map((view) => viewPanel(view, view.role === mover ? picking : undefined));
  redraw(byId("panels"), ...truth, ...views);
}

// The moves and the plot

/** @type {(index: number, role: number) => HTMLElement} */
function moveCell(index, role) {
  const step = match.steps[index];
  const notes = match.notes[index]?.[role] ?? {};
  const element = make("td", step.choices[role] === 1 ? "faint" : "", step.moves[role] ?? "?");
  if (notes.mark) element.append(make("span", notes.mark, notes.mark === "blunder" ? " ??" : " ?"));
  const made = match.substitutions.find((made) => made.step === index + 1 && made.role === match.roles[role]);
  const guess = notes.guess ? ", a forced guess" : "";
  if (made) {
    const reply = made.reply === null ? `a ${made.fault} reply` : `its illegal ${made.reply}${guess}`;
    element.append(make("span", "error", ` by the referee, for ${reply}`));
  } else if (guess) element.append(make("span", "mistake", guess));
  element.title = notes.comment ?? "";
  return element;
}

function drawMoves() {
  const rows = match.steps.map((_, index) => {
    const row = make("tr", "", make("td", "faint", `${index + 1}`), ...match.roles.map((_, role) => moveCell(index, role)));
    row.onclick = () => show(index + 1);
    return row;
  });
  const head = make("tr", "", make("th", ""), ...match.roles.map((_, role) => make("th", "", roleName(role))));
  byId("moves").replaceChildren(make("table", "", make("thead", "", head), make("tbody", "", ...rows)));
}

const PLOT_LEFT = 32;
const PLOT_WIDTH = 276;
const plotX = (/** @type {number} */ step) => PLOT_LEFT + (PLOT_WIDTH * step) / Math.max(match.steps.length, 1);
const plotY = (/** @type {number} */ value) => 130 - 1.2 * value;
const marker = shape("line", { y1: 4, y2: 136, stroke: "var(--changed)", "stroke-width": 2 });

/** Plots each player's value. Proven ones are full dots, and a ring marks where a bad move was made. */
function drawPlot() {
  const plot = /** @type {SVGSVGElement} */ (shape("svg", { viewBox: "0 0 320 140", role: "img", "aria-label": "Expected score by step" }));
  for (const value of [0, 50, 100]) {
    plot.append(shape("line", { x1: PLOT_LEFT, x2: PLOT_LEFT + PLOT_WIDTH, y1: plotY(value), y2: plotY(value), stroke: "var(--line)" }));
    plot.append(shape("text", { x: 24, y: plotY(value) + 4, "text-anchor": "end" }, `${value}`));
  }
  plot.append(marker);
  match.roles.forEach((name, role) => {
    const notes = match.notes.flatMap((row, step) => {
      const value = row[role]?.value;
      return value === undefined ? [] : [{ ...row[role], value, step }];
    });
    const stroke = roleColour(match, role);
    const points = notes.map((note) => `${plotX(note.step)},${plotY(note.value)}`).join(" ");
    // The halo keeps a white or black line visible on either background.
    plot.append(shape("polyline", { points, stroke: "var(--faint)", fill: "none", "stroke-width": 3, opacity: 0.5 }));
    plot.append(shape("polyline", { points, stroke, fill: "none", "stroke-width": 2 }));
    for (const { step, value, proven, mark } of notes) {
      const title = shape("title", {}, `${name}: ${proven ? "proven" : "expects"} ${Math.round(value)}${mark ? `, then a ${mark}` : ""}`);
      const at = { cx: plotX(step), cy: plotY(value) };
      if (mark) plot.append(shape("circle", { ...at, r: 7, fill: "none", stroke: `var(--${mark === "blunder" ? "bad" : "dubious"})`, "stroke-width": 2 }));
      plot.append(shape("circle", { ...at, r: 3, stroke, fill: proven ? stroke : "var(--card)" }, title));
    }
  });
  plot.onclick = (event) => {
    const { x } = new DOMPoint(event.clientX, event.clientY).matrixTransform(plot.getScreenCTM()?.inverse());
    show(Math.round(((x - PLOT_LEFT) / PLOT_WIDTH) * match.steps.length));
  };
  byId("plot").replaceChildren(plot);
  byId("values").hidden = !plot.querySelector("circle");
}

/** Draws the moves and the plot again, after the notes have changed. */
export function drawNotes() {
  drawMoves();
  drawPlot();
  byId("moves").querySelectorAll("tbody tr")[current - 1]?.classList.add("current");
}

function drawHeader() {
  document.title = [match.game, match.id].filter(Boolean).join(" · ") || document.title;
  byId("title").replaceChildren(match.game ?? "Match", make("small", "", match.id));
  byId("scores").replaceChildren();
  match.roles.forEach((name, role) => {
    if (name === "random") return;
    const entry = byId("scores").appendChild(roleName(role));
    entry.append(make("span", "faint", ` ${match.players[role] ?? ""} `), make("b", "", `${match.goals?.[role] ?? ""}`));
  });
  if (match.aborted) byId("scores").append(make("span", "error", " aborted"));
  complain(match.problem && `The record does not fit the rules, and is shown up to there: ${match.problem}`);
}

// Stepping

/** Shows a match, after this many of its steps. @type {(data: MatchData, step: number) => void} */
export function load(data, step) {
  match = data;
  slider.max = `${match.steps.length}`;
  drawHeader();
  drawNotes();
  show(step);
}

/** Shows the state after this many steps. @type {(step: number) => void} */
export function show(step) {
  current = Math.max(0, Math.min(match.steps.length, step));
  slider.value = `${current}`;
  byId("position").textContent = `step ${current} of ${match.steps.length}`;
  const rows = byId("moves").getElementsByTagName("tr");
  [...rows].forEach((row, index) => row.classList.toggle("current", index > 0 && index === current));
  byId("moves").scrollTop = rows[current].offsetTop - byId("moves").clientHeight / 2;
  for (const end of ["x1", "x2"]) marker.setAttribute(end, `${plotX(current)}`);
  if (current === match.steps.length && timer) togglePlay();
  hooks.shown(current);
  drawPanels();
}

function togglePlay() {
  if (!timer && current === match.steps.length) show(0);
  clearInterval(timer);
  timer = timer ? 0 : setInterval(() => show(current + 1), 700);
  byId("play").textContent = timer ? "Pause" : "Play";
}

/** @type {[string, string, () => void][]} */
const CONTROLS = [
  ["first", "Home", () => show(0)],
  ["back", "ArrowLeft", () => show(current - 1)],
  ["play", " ", togglePlay],
  ["forward", "ArrowRight", () => show(current + 1)],
  ["last", "End", () => show(match.steps.length)],
];
for (const [id, , act] of CONTROLS) byId(id).onclick = () => match && act();
document.onkeydown = (event) => {
  const control = CONTROLS.find(([, key]) => key === event.key);
  const taken = event.key === " " ? "button, a, select, input" : "select, input:not([type=range])";
  const isTaken = event.target instanceof Element && event.target.closest(taken);
  if (!match || !control || isTaken || event.altKey || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  control[2]();
};
slider.oninput = () => match && show(Number(slider.value));
