// Picks a move, by clicks on the board or from a list. Clicks on the board narrow the list down.

import { button, make, percent, styled } from "./dom.js";

/** @import { Picking } from "./board.js" */
/** For each click of a move, the cells of which any will do. A `chance` says that it may be illegal.
 * @typedef {{text: string, clicks: number[][], chance?: number | null}} Pickable */
/** @typedef {{move: string, value: number, proven: boolean, line: string[][]}} MoveValue */

export class Picker {
  /** @param {Pickable[]} moves @param {(text: string) => void} choose @param {() => void} changed */
  constructor(moves, choose, changed) {
    this.moves = moves;
    this.choose = choose;
    this.changed = changed;
    /** @type {number[]} */
    this.selected = [];
    /** The best first, once they are known. @type {MoveValue[]} */
    this.values = [];
  }

  candidates() {
    return this.moves.filter(({ clicks }) => this.selected.every((cell, index) => clicks[index]?.includes(cell)));
  }

  /** @param {string} text */
  valueFor(text) {
    return this.values.find((valued) => valued.move === text);
  }

  /** @param {number} cell */
  pick(cell) {
    const leadsOn = this.candidates().some(({ clicks }) => clicks[this.selected.length]?.includes(cell));
    // Any other cell begins again, and the first cell once more drops it.
    this.selected = leadsOn ? [...this.selected, cell] : this.selected.includes(cell) ? [] : [cell];
    const [only, ...others] = this.candidates();
    const isComplete = this.candidates().every(({ clicks }) => clicks.length === this.selected.length);
    if (!only || !this.selected.length || !isComplete) return this.changed();
    if (!others.length) return this.choose(only.text);
    // Only the list can tell these moves apart, and on a phone it lies below the board.
    this.changed();
    document.querySelector(".choices")?.scrollIntoView({ block: "nearest" });
  }

  /** @returns {Picking} */
  picking() {
    /** @type {Map<number, number | undefined>} */
    const best = new Map([...this.selected, ...this.moves.flatMap(({ clicks }) => clicks[0] ?? [])].map((cell) => [cell, undefined]));
    for (const { text, clicks } of this.candidates()) {
      const [cells = [], value] = [clicks[this.selected.length], this.valueFor(text)?.value];
      for (const cell of cells) if (!best.has(cell)) best.set(cell, undefined);
      // A click that many cells can stand for, as a column, shows its value once.
      const last = cells.at(-1);
      if (last !== undefined && value !== undefined) best.set(last, Math.max(value, best.get(last) ?? 0));
    }
    const targets = new Map([...best].map(([cell, value]) => [cell, value === undefined ? "" : `${Math.round(value)}`]));
    return { targets, selected: this.selected, pick: (cell) => this.pick(cell) };
  }

  /** The moves as buttons, with their values and main lines where known.
   * @param {string | null} [played] @returns {HTMLElement} */
  list(played) {
    const rank = new Map(this.values.map((valued, index) => [valued.move, index]));
    const moves = this.candidates().sort((a, b) => (rank.get(a.text) ?? rank.size) - (rank.get(b.text) ?? rank.size));
    const buttons = moves.map(({ text, chance }) => {
      const label = typeof chance === "number" ? `${text}, ${percent(chance)} legal` : text;
      const element = button(`move ${text}`, () => this.choose(text), make("span", "", label));
      element.classList.toggle("played", text === played);
      const valued = this.valueFor(text);
      if (!valued) return element;
      const then = valued.line.slice(1).map((joint) => joint.filter((move) => move !== "noop").join("+") || "noop").join(" ");
      element.append(make("b", "", `${valued.proven ? "proven " : ""}${Math.round(valued.value)}`), make("small", "", then));
      element.title = then;
      return styled(element, { value: valued.value });
    });
    if (this.selected.length) {
      const all = () => {
        this.selected = [];
        this.changed();
      };
      buttons.push(button("all", all, "All moves"));
    }
    return make("div", `choices ${this.values.length ? "valued" : ""}`, ...buttons);
  }
}
