// Values every move along a line, marks the bad ones, and branches from any step.
//
// The line stands in the address, so the browser's back button undoes a branch.

import { button, byId, call, complain, make, pageData, redraw } from "./dom.js";
import { current, drawNotes, drawPanels, hooks, load, match, roleName, show } from "./match.js";
import { Picker } from "./picker.js";

/** @import { MatchData, Notes } from "./match.js" */
/** @import { MoveValue, Pickable } from "./picker.js" */
/** @typedef {{moves: string[][], tell: string, step?: number}} Line */

/** How many points a move must lose against the best one. */
const MARKS = { blunder: 25, mistake: 12 };
/** The seconds for each step of the graph, for the step that is shown, for the graph again, and for a deeper look. */
const SECONDS = { graph: 0.3, shown: 1, again: 2, deep: 5 };

const gamePath = `/games/${pageData().key}`;
/** @type {Line} */
let line = { moves: [], tell: "percepts" };
/** For each step and role. After the end there are none. @type {Pickable[][][]} */
let legal = [];
/** By the role and the moves so far. @type {Map<string, {seconds: number, moves: MoveValue[]}>} */
const analyses = new Map();
/** The moves that have been picked for the step that is shown, by role. @type {Map<number, string>} */
let picked = new Map();
/** @type {Picker | undefined} */
let picker;
let wantedSeconds = SECONDS.shown;
let isSearching = false;
let branches = 0;

/** @type {(step: number, role: number) => string} */
const keyOf = (step, role) => JSON.stringify([line.tell, role, line.moves.slice(0, step)]);
/** The roles that have a choice. @type {(step: number) => number[]} */
const choosers = (step) => legal[step].flatMap((moves, role) => (moves.length > 1 ? [role] : []));
/** @type {(role: number) => boolean} */
const isPlayer = (role) => match.roles[role] !== "random";
/** Whose move is picked next. Where nobody has a choice, the first role stands for all. */
const mover = () => choosers(current).find((role) => !picked.has(role)) ?? 0;

/** @type {(text: string) => void} */
function choose(text) {
  picked.set(mover(), text);
  if (choosers(current).some((role) => !picked.has(role))) {
    takeMover();
    return refresh();
  }
  const joint = legal[current].map((moves, role) => picked.get(role) ?? moves[0].text);
  if (JSON.stringify(joint) === JSON.stringify(line.moves[current])) return show(current + 1);
  const replacesMoves = current < line.moves.length;
  const branch = { tell: line.tell, moves: [...line.moves.slice(0, current), joint] };
  history[replacesMoves ? "pushState" : "replaceState"]({ branches: branches + Number(replacesMoves) }, "", addressOf(branch));
  picker = undefined;
  refresh();
  openLine();
}

/** @type {(line: Line) => string} */
const addressOf = (line) => `#${encodeURIComponent(JSON.stringify(line))}`;

function takeMover() {
  picker = legal[current].length ? new Picker(legal[current][mover()], choose, refresh) : undefined;
  wantedSeconds = SECONDS.shown;
  searchOn();
}

async function playFromHere() {
  const players = match.roles.flatMap((_, role) => (isPlayer(role) ? [role === mover() ? "human" : null] : []));
  const { seats } = await call(`${gamePath}/matches`, { tell: line.tell, moves: line.moves.slice(0, current), players, seconds: 1 });
  location.href = seats[0].path;
}

function drawTask() {
  const role = mover();
  const found = analyses.get(keyOf(current, role));
  const isOpen = picker && isPlayer(role) && picker.moves.length > 1;
  if (picker) picker.values = found?.moves ?? [];
  const note = isOpen && (found?.seconds ?? 0) < wantedSeconds ? " searching…" : isOpen && match.views.length ? " from what it knows" : "";
  const heading = picker ? [roleName(role), " to move", make("span", "faint", note)] : [legal[current].length ? "Loading…" : "The match has ended"];
  byId("status").replaceChildren(...heading);
  const deeper = () => {
    wantedSeconds = SECONDS.deep;
    searchOn();
    drawTask();
  };
  /** @type {[unknown, string, () => unknown][]} */
  const deeds = [
    [isOpen && (found?.seconds ?? 0) < SECONDS.deep, "Deeper", deeper],
    [picker && isPlayer(role), "Play from here", () => playFromHere().catch(complain)],
    [branches > 0, "Back to the main line", () => history.go(-branches)],
    [true, "Games", () => (location.href = "/")],
  ];
  const offered = deeds.filter(([when]) => when).map(([, label, deed]) => button(label, deed, label));
  redraw(byId("options"), ...(picker ? [picker.list(line.moves[current]?.[role])] : []), make("div", "row", ...offered));
}

function refresh() {
  drawTask();
  drawPanels();
}

/** The role's value of the position before a step, once it is known. @type {(step: number, role: number) => MoveValue | undefined} */
function valueAt(step, role) {
  const goal = match.goals?.[role];
  if (step === line.moves.length && typeof goal === "number") return { move: "", value: goal, proven: true, line: [] };
  return analyses.get(keyOf(step, role))?.moves[0];
}

/** How many points the move that was played lost against the best one.
 *
 * A search spends little on the moves that it dislikes, and underrates them. So a loss that is not proven counts
 * only as far as a search of the next position confirms it, and is `unconfirmed` until there is one.
 * @type {(step: number, role: number) => {loss: number, unconfirmed: boolean}} */
function lossAt(step, role) {
  const moves = analyses.get(keyOf(step, role))?.moves ?? [];
  const played = moves.find((valued) => valued.move === line.moves[step]?.[role]);
  const loss = played ? moves[0].value - played.value : 0;
  if (played?.proven || loss < MARKS.mistake) return { loss, unconfirmed: false };
  const after = valueAt(step + 1, role);
  return { loss: after ? Math.min(loss, moves[0].value - after.value) : 0, unconfirmed: !after };
}

/** What the analyses so far say of a role at a step. @type {(step: number, role: number) => Notes} */
function notesOf(step, role) {
  const best = valueAt(step, role);
  if (!best || !isPlayer(role)) return {};
  const { loss } = lossAt(step, role);
  const mark = loss >= MARKS.blunder ? "blunder" : loss >= MARKS.mistake ? "mistake" : undefined;
  const comment = mark ? `a ${mark}: ${best.move} is ${Math.round(loss)} points better` : "";
  return { value: best.value, proven: best.proven, mark, comment };
}

const allNotes = () => legal.map((_, step) => match.roles.map((_, role) => notesOf(step, role)));

/** The next search that is due: that of the step that is shown, or else the first that the graph lacks. */
function nextSearch() {
  const shown = choosers(current).includes(mover()) ? [{ step: current, role: mover(), seconds: wantedSeconds }] : [];
  const graph = legal.flatMap((_, step) => choosers(step).map((role) => ({ step, role, seconds: SECONDS.graph })));
  const doubts = graph.filter(({ step, role }) => lossAt(step, role).unconfirmed && legal[step + 1].length);
  const checks = doubts.map(({ step, role }) => ({ step: step + 1, role, seconds: SECONDS.shown }));
  const again = graph.map((search) => ({ ...search, seconds: SECONDS.again }));
  return [...shown, ...checks, ...graph, ...again].find(({ step, role, seconds }) => isPlayer(role) && (analyses.get(keyOf(step, role))?.seconds ?? 0) < seconds);
}

async function searchOn() {
  if (isSearching) return;
  isSearching = true;
  byId("task").dataset.phase = "searching";
  try {
    for (let next = nextSearch(); next; next = nextSearch()) {
      const { step, role, seconds } = next;
      const key = keyOf(step, role);
      const { moves } = await call(`${gamePath}/values`, { tell: line.tell, moves: line.moves.slice(0, step), role, seconds });
      const isSolved = moves.every((/** @type {MoveValue} */ valued) => valued.proven);
      analyses.set(key, { moves, seconds: isSolved ? Infinity : seconds });
      match.notes = allNotes();
      drawNotes();
      if (key === keyOf(current, mover())) refresh();
    }
  } catch (error) {
    complain(error);
  }
  isSearching = false;
  byId("task").dataset.phase = "done";
}

async function openLine() {
  const address = location.hash;
  try {
    /** @type {Line} */
    const wanted = { moves: [], tell: "percepts", ...JSON.parse(decodeURIComponent(address.slice(1)) || "{}") };
    /** @type {MatchData & {legal: Pickable[][][]}} */
    const data = await call(`${gamePath}/line`, wanted);
    if (location.hash !== address) return;
    line = { tell: wanted.tell, moves: data.steps.map((step) => step.moves.map(String)) };
    legal = data.legal;
    branches = history.state?.branches ?? 0;
    load(data, wanted.step ?? Infinity);
    match.notes = allNotes();
    drawNotes();
  } catch (error) {
    complain(error);
  }
}

hooks.picking = () => picker?.picking();
hooks.mover = mover;
hooks.shown = () => {
  picked = new Map();
  takeMover();
  drawTask();
};
window.onpopstate = openLine;
byId("task").hidden = false;
byId("status").textContent = "Compiling the rules…";
openLine();
