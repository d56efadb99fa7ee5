// The text for the uplink. The receiver makes it, with the same code as `cliffless status`.

import { choices, chooseNone, onChoice, regionsOf } from "./choices.js";
import { element, make, receiver, say } from "./common.js";

const text = element("request", HTMLTextAreaElement);
const psnr = element("usual-psnr", HTMLInputElement);
const copy = element("copy", HTMLButtonElement);
const save = element("save", HTMLButtonElement);
const none = element("none", HTMLButtonElement);
const problem = element("problem", HTMLElement);

/** The text follows the list at most once in this many milliseconds, and the user's choices at once. */
const INTERVAL = 2000;

/** @type {import("./list.js").Holdings | null} */
let holdings = null;
let asked = { address: "", list: "", at: 0 };

/** @returns {string} */
function address() {
  const query = new URLSearchParams(psnr.value ? { psnr: psnr.value } : {});
  for (const [id, choice] of choices) {
    const regions = regionsOf(choice).map((region) => `:region=${region}`);
    query.append("want", `${id}${choice.psnr && `:psnr=${choice.psnr}`}${regions.join("")}`);
  }
  return `request?${query}`;
}

/**
 * @param {number} open How many objects can be improved.
 * @returns {string}
 */
function scope(open) {
  if (choices.size === 0) {
    return open === 0 ? "There is nothing to ask for." : `For all that can be improved (${open}), until you tick some.`;
  }
  const described = [...choices.values()].map((choice) => {
    const settings = [choice.psnr && `${choice.psnr} dB`, ...regionsOf(choice)].filter(Boolean);
    return settings.length > 0 ? `${choice.name} (${settings.join("; ")})` : choice.name;
  });
  return `For ${described.join(", ")}.`;
}

/**
 * @param {string} request
 * @param {string} refusal
 * @returns {void}
 */
function put(request, refusal) {
  if (text.value !== request) {
    text.value = request;
    copy.textContent = "Copy";
  }
  text.rows = Math.min(8, Math.max(2, request.split("\n").length));
  say("problem", refusal);
  problem.hidden = !refusal;
  say("length", request && `${request.length} bytes`);
  copy.disabled = save.disabled = !request;
}

/** @returns {Promise<void>} */
async function update() {
  if (!holdings) return;
  say("scope", scope(holdings.can_improve));
  none.hidden = choices.size === 0;
  const list = [holdings.count, holdings.can_improve, holdings.bytes, holdings.unread].join();
  const wanted = { address: address(), list, at: performance.now() };
  if (wanted.address === asked.address && (list === asked.list || wanted.at - asked.at < INTERVAL)) return;
  asked = wanted;
  if (choices.size === 0 && holdings.can_improve === 0) {
    put("", "");
    return;
  }
  try {
    const reply = await receiver.ask(wanted.address);
    const answer = await reply.text();
    if (asked === wanted) put(reply.ok ? answer : "", reply.ok ? "" : answer || reply.statusText);
  } catch {
    if (asked === wanted) put("", "The receiver does not answer.");
    wanted.list = "";
  }
}

copy.addEventListener("click", async () => {
  text.select();
  // A page from another host has no clipboard of its own unless it came over TLS.
  const written = navigator.clipboard ? navigator.clipboard.writeText(text.value) : Promise.reject();
  const isCopied = await written.then(() => true, () => document.execCommand("copy"));
  copy.textContent = isCopied ? "Copied" : "Selected";
});

save.addEventListener("click", () => {
  make("a", { download: "request.txt", href: `data:text/plain,${encodeURIComponent(text.value)}` }).click();
});

none.addEventListener("click", chooseNone);
psnr.addEventListener("input", update);
onChoice(update);

/**
 * @param {import("./list.js").Holdings} latest
 * @returns {void}
 */
export function showRequest(latest) {
  holdings = latest;
  update();
}
