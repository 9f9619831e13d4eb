// Enters a person with the manager, and goes to their seat.

import { byId, call, complain } from "./dom.js";

const typed = (/** @type {string} */ id) => /** @type {HTMLInputElement} */ (byId(id)).value.trim();
byId("join").onsubmit = (event) => {
  event.preventDefault();
  const joined = call("/people", { name: typed("name") }, { Authorization: `Bearer ${typed("token")}` });
  joined.then(({ path }) => location.assign(path), complain);
};
