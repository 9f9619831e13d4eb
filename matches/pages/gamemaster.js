// Passes messages between Gamemaster, which writes them to localStorage, and `alphorn gamemaster`.
//
// It needs nothing of its page, so that it can also be pasted into the console of any page of that origin.

/** @type {{name: string, address: string}} */
const { name: player, address } = JSON.parse("/*DATA*/");
/** The steps of a match must arrive in order. */
let queue = Promise.resolve();

/** @type {(line: string) => void} */
function note(line) {
  const transcript = document.getElementById("transcript");
  if (transcript instanceof HTMLPreElement) transcript.append(`${line.slice(0, 200)}\n`);
  else console.info(line.slice(0, 200));
}

/** @type {(text: string, heard: number) => Promise<void>} */
async function relay(text, heard) {
  try {
    const response = await fetch(`${address}/messages?waited=${Math.round(performance.now() - heard)}`, { method: "POST", body: text });
    const reply = await response.text();
    if (!response.ok) return note(`alphorn refuses it: ${reply}`);
    if (!reply) return;
    note(reply);
    localStorage.setItem("manager", reply);
  } catch {
    note(`alphorn does not answer at ${address}. Is \`alphorn gamemaster\` running?`);
  }
}

window.addEventListener("storage", ({ key, newValue }) => {
  if (key !== player || !newValue) return;
  const heard = performance.now();
  note(newValue);
  if (/,\s*ping(\(\))?\s*\)\s*$/.test(newValue)) relay(newValue, heard);
  else queue = queue.then(() => relay(newValue, heard));
});
document.getElementById("player")?.replaceChildren(player);
