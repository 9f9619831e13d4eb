// A person's seat in a running match. The server sends only what the role knows.

import { button, byId, call, complain, make, pageData, redraw } from "./dom.js";
import { current, drawPanels, hooks, load, match, roleName, show } from "./match.js";
import { Picker } from "./picker.js";

/** @import { MatchData } from "./match.js" */
/** @import { Pickable } from "./picker.js" */
/** @typedef {{version: number, wantsMatch: boolean, hasEnded: boolean, problem: string | null, role?: number,
 *   match?: MatchData, question?: {moves: Pickable[], canUndo: boolean, seconds: number | null}}} SeatNews */

/** Whether the match is the person's own, and not a manager's. @type {{isOwn: boolean}} */
const { isOwn } = pageData();
const seatPath = location.pathname;
/** @type {SeatNews} */
let news = { version: 0, wantsMatch: true, hasEnded: false, problem: null };
/** There while the person is to move. @type {Picker | undefined} */
let picker;
/** When the clock runs out, if there is one. */
let due = Infinity;
/** Whether the keyboard was on a move, so that it gets the next ones too. */
let keptFocus = "";

const clock = make("span", "faint");
clock.ariaHidden = "true";

const isPresent = () => Boolean(news.match) && current === match.steps.length;

/** @type {(deed: object) => void} */
function act(deed) {
  call(`${seatPath}/act`, { ...deed, version: news.version }).catch((error) => {
    complain(error);
    takeQuestion();
    refresh();
  });
}

/** @type {(deed: object) => void} */
function answer(deed) {
  const focused = document.activeElement;
  keptFocus = focused?.matches(":focus-visible") ? (focused.closest("#panels") ? "#panels .target" : ".choices button") : "";
  picker = undefined;
  act(deed);
  refresh();
}

async function askForHint() {
  const asked = picker;
  byId("status").textContent = "Searching…";
  const { moves } = await call(`${seatPath}/hint`, {});
  if (asked) asked.values = moves;
  refresh();
}

async function review() {
  location.href = (await call(`${seatPath}/review`)).path;
}

function statusLine() {
  const goal = news.match?.goals?.[news.role ?? 0];
  if (!isOwn && news.wantsMatch) return ["Waiting for a match…"];
  if (news.problem) return ["The match is called off"];
  if (news.hasEnded) return [typeof goal === "number" ? `The match has ended: you score ${goal}` : "The match was given up"];
  if (!news.match) return ["Preparing…"];
  if (!picker) return ["Waiting for the others…"];
  return ["Your move, ", roleName(news.role ?? 0)];
}

function drawTask() {
  byId("status").replaceChildren(...statusLine(), clock);
  const isOver = news.hasEnded || Boolean(news.problem);
  /** @type {[unknown, string, () => unknown][]} */
  const deeds = [
    [news.match && !isPresent() && !isOver, "Back to the present", () => show(Infinity)],
    [isOwn && picker && isPresent(), "Hint", () => askForHint().catch(complain)],
    [isOwn && picker && news.question?.canUndo, "Undo", () => answer({ act: "undo" })],
    [isOwn && !isOver, "Give up", () => act({ act: "leave" })],
    [news.hasEnded, isOwn ? "Analyse" : "Replay", () => review().catch(complain)],
    [!isOwn && isOver && !news.wantsMatch, "Play another", () => act({ act: "ready" })],
    [isOver, isOwn ? "New match" : "Standings", () => (location.href = "/")],
  ];
  const offered = deeds.filter(([when]) => when).map(([, label, deed]) => button(label, deed, label));
  redraw(byId("options"), ...(picker && isPresent() ? [picker.list()] : []), make("div", "row", ...offered));
  byId("task").dataset.phase = isOver ? "over" : picker ? "asked" : "waiting";
}

function refresh() {
  drawTask();
  if (news.match) drawPanels();
}

function takeQuestion() {
  picker = news.question && new Picker(news.question.moves, (text) => answer({ act: "move", text }), refresh);
}

/** @type {(fresh: SeatNews) => void} */
function receive(fresh) {
  const follows = !news.match || isPresent() || fresh.question;
  news = fresh;
  takeQuestion();
  due = performance.now() + 1000 * (news.question?.seconds ?? Infinity);
  if (news.match) load(news.match, follows ? Infinity : current);
  else drawTask();
  complain(news.problem);
  const next = picker && keptFocus && document.querySelector(keptFocus);
  if (next instanceof HTMLElement) next.focus({ preventScroll: true });
}

async function listen() {
  while (!(isOwn && (news.hasEnded || news.problem))) {
    try {
      const fresh = await call(`${seatPath}/state?after=${news.version}`);
      if (fresh.version === news.version) complain(news.problem);
      else receive(fresh);
    } catch (error) {
      complain(error);
      await new Promise((resolve) => setTimeout(resolve, 3000));
    }
  }
}

hooks.picking = () => (isPresent() ? picker?.picking() : undefined);
hooks.mover = () => news.role ?? 0;
hooks.shown = drawTask;
setInterval(() => {
  clock.textContent = picker && due < Infinity ? ` ${Math.max(0, Math.floor((due - performance.now()) / 1000))} s` : "";
}, 250);
byId("title").textContent = document.title = "alphorn";
byId("task").hidden = false;
byId("values").hidden = true;
drawTask();
listen();
