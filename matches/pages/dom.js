// What every page needs. Names from a sheet or a record enter a page as text nodes only.
//
// A page's scripts are joined into one, so keep each import on one line and top-level names unique.

/** @type {(id: string) => HTMLElement} */
export function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/** The JSON that the page was written with. @type {() => any} */
export function pageData() {
  return JSON.parse(byId("data").textContent ?? "");
}

/** @type {(tag: string, classes: string, ...children: (Node | string)[]) => HTMLElement} */
export function make(tag, classes, ...children) {
  const element = document.createElement(tag);
  element.className = classes;
  element.append(...children);
  return element;
}

/** A button whose key finds it again after a redraw.
 * @type {(key: string, act: () => void, ...children: (Node | string)[]) => HTMLElement} */
export function button(key, act, ...children) {
  const element = make("button", "", ...children);
  element.setAttribute("type", "button");
  element.dataset.key = key;
  element.onclick = act;
  return element;
}

/** Replaces an element's content. The keyboard's focus stays on the button with the same key.
 * @type {(element: HTMLElement, ...children: (Node | string)[]) => void} */
export function redraw(element, ...children) {
  const focused = document.activeElement;
  const key = focused instanceof HTMLElement && element.contains(focused) ? focused.dataset.key : undefined;
  element.replaceChildren(...children);
  if (key === undefined) return;
  const again = element.querySelector(`[data-key="${CSS.escape(key)}"]`) ?? element.querySelector("[data-key]");
  if (again instanceof HTMLElement) again.focus({ preventScroll: true });
}

/** @type {(element: HTMLElement, variables: Object<string, string | number>) => HTMLElement} */
export function styled(element, variables) {
  for (const [name, value] of Object.entries(variables)) element.style.setProperty(`--${name}`, `${value}`);
  return element;
}

/** @type {(tag: string, attributes: Object<string, string | number>, ...children: (Node | string)[]) => SVGElement} */
export function shape(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, `${value}`);
  element.append(...children);
  return element;
}

/** @type {(p: number) => string} */
export function percent(p) {
  return p < 0.005 ? "<1%" : p > 0.995 ? ">99%" : `${Math.round(100 * p)}%`;
}

/** Asks this page's server: a GET, or with a body a POST. A refusal is thrown with the server's words.
 * @type {(path: string, body?: object, headers?: Object<string, string>) => Promise<any>} */
export async function call(path, body, headers = {}) {
  const post = { method: "POST", headers: { "Content-Type": "application/json", ...headers }, body: JSON.stringify(body) };
  const response = await fetch(path, body ? post : {}).catch(() => {
    throw new Error("alphorn does not answer. Is it still running?");
  });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

/** Shows what went wrong, or with nothing clears that. @type {(problem?: unknown) => void} */
export function complain(problem) {
  byId("problem").textContent = problem instanceof Error ? problem.message : `${problem ?? ""}`;
}
