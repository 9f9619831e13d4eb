// Picks a game or checks a pasted sheet, and starts a match or an analysis.

import { button, byId, call, complain, make, pageData } from "./dom.js";

/** @typedef {{key: string, roles: string[], gdl2: boolean, sheet: string}} Game */
/** @typedef {{severity: string, message: string, notes: string[], line: number, start: number, end: number}} Finding */

/** @type {{games: {key: string, name: string, summary: string}[], opponents: string[]}} */
const offer = pageData();
const input = (/** @type {string} */ id) => /** @type {HTMLInputElement} */ (byId(id));
const sheet = /** @type {HTMLTextAreaElement} */ (byId("sheet"));
/** @type {Game | null} */
let game = null;
/** Counts the checks, so that a slow answer does not undo a later one. */
let checks = 0;
let typing = 0;

const cards = offer.games.map(({ key, name, summary }) => button(key, () => check({ key }), make("b", "", name), make("small", "", summary)));

/** @type {(roles: string[]) => void} */
function drawRoles(roles) {
  const before = [...byId("roles").querySelectorAll("select")].map((select) => select.value);
  const field = (/** @type {string} */ role, /** @type {number} */ index) => {
    const select = document.createElement("select");
    select.append(new Option("you", "human"), ...offer.opponents.map((name) => new Option(name, name)));
    select.value = (before.length === roles.length && before[index]) || (index ? offer.opponents[0] : "human");
    return make("label", "", `${role} `, select);
  };
  byId("roles").replaceChildren(...roles.map(field));
}

/** Marks the findings in the sheet, and lists them. @type {(findings: Finding[]) => void} */
function drawFindings(findings) {
  const text = sheet.value;
  /** @type {(string | HTMLElement)[]} */
  const parts = [];
  let at = 0;
  for (const { severity, start, end } of findings.toSorted((a, b) => a.start - b.start)) {
    if (start < at) continue;
    const stop = Math.max(end, start + 1);
    parts.push(text.slice(at, start), make("mark", severity, text.slice(start, stop) || " "));
    at = stop;
  }
  byId("marks").replaceChildren(...parts, `${text.slice(at)}\n`);
  const entry = (/** @type {Finding} */ { severity, message, notes, line, start, end }, /** @type {number} */ index) => {
    const goThere = () => {
      sheet.focus();
      sheet.setSelectionRange(start, end);
      sheet.scrollTop = (line - 4) * parseFloat(getComputedStyle(sheet).lineHeight);
    };
    return button(`${index}`, goThere, make("b", severity, `${severity} in line ${line}: `), message, make("span", "faint", notes.map((note) => `; ${note}`).join("")));
  };
  byId("findings").replaceChildren(...findings.map(entry));
  followScroll();
}

function followScroll() {
  byId("marks").scrollTo(sheet.scrollLeft, sheet.scrollTop);
}

/** @type {(chosen: Game | null) => void} */
function take(chosen) {
  game = chosen;
  input("start").disabled = input("analyse").disabled = !game;
  byId("telling").hidden = !game?.gdl2;
  for (const card of cards) card.ariaPressed = `${card.dataset.key === game?.key}`;
  if (game) drawRoles(game.roles);
}

/** @type {(wanted: {key: string} | {sheet: string}) => Promise<void>} */
async function check(wanted) {
  const number = ++checks;
  clearTimeout(typing);
  input("start").disabled = input("analyse").disabled = true;
  try {
    const reply = await call("/games", wanted);
    if (number !== checks) return;
    if ("key" in wanted) sheet.value = reply.game.sheet;
    take(reply.game);
    drawFindings(reply.findings);
    complain(reply.game ? "" : "The sheet has errors, which are marked in it.");
  } catch (error) {
    complain(error);
  }
}

const tell = () => (game?.gdl2 && input("tell").checked ? "moves" : "percepts");

async function start() {
  const players = [...byId("roles").querySelectorAll("select")].map((select) => select.value);
  byId("waiting").textContent = "Compiling the rules…";
  /** @type {{seats: {role: string, path: string}[]}} */
  const { seats } = await call(`/games/${game?.key}/matches`, { players, seconds: input("seconds").valueAsNumber, tell: tell() });
  if (seats.length === 1) return location.assign(seats[0].path);
  const links = seats.map(({ role, path }) => Object.assign(make("a", "", `The seat of ${role}`), { href: path, target: "_blank" }));
  byId("seats").replaceChildren("Give each person one link:", ...links);
}

async function openRecord() {
  const text = await input("record").files?.[0]?.text();
  if (text !== undefined) location.href = (await call("/records", { text, key: game?.key })).path;
}

sheet.onscroll = followScroll;
sheet.oninput = () => {
  checks++;
  take(null);
  drawFindings([]);
  clearTimeout(typing);
  typing = setTimeout(() => check({ sheet: sheet.value }), 400);
};
byId("match").onsubmit = (event) => {
  event.preventDefault();
  start().catch(complain).finally(() => byId("waiting").replaceChildren());
};
byId("analyse").onclick = () => location.assign(`/games/${game?.key}#${encodeURIComponent(JSON.stringify({ tell: tell() }))}`);
byId("record").onchange = () => openRecord().catch(complain);
byId("games").append(...cards);
take(null);
check({ key: offer.games[0].key });
