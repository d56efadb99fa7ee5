// Talks to the worker, and has the live view's scripts ask it in place of a server.

import { element, make, receiver, say, sleep } from "./common.js";

/** @typedef {{status: number, facts?: object | null, body: Uint8Array}} Reply */

/** The status of a worker that has no receiver. */
const STOPPED = 500;
/** And of a picture that it is about to decode. */
const TOO_EARLY = 503;

const source = new Blob([element("worker", HTMLScriptElement).text], { type: "text/javascript" });
const worker = new Worker(URL.createObjectURL(source));
const digits = atob(element("module", HTMLScriptElement).text);
const module = new Uint8Array(digits.length).map((_, at) => digits.charCodeAt(at));

/** @type {((reply: Reply) => void)[]} The worker answers in the order in which it is asked. */
const waiting = [];
worker.addEventListener("message", ({ data }) => waiting.splice(0, 1).forEach((resolve) => resolve(data)));

/**
 * @param {string} id
 * @param {string} text With none, the paragraph is hidden.
 * @returns {void}
 */
export function announce(id, text) {
  say(id, text);
  element(id, HTMLElement).hidden = !text;
}

/**
 * @param {{module?: Uint8Array, json: object, bytes: Uint8Array}} request
 * @returns {Promise<Reply>}
 */
async function post(request) {
  worker.postMessage(request);
  /** @type {Reply} */
  const reply = await new Promise((resolve) => waiting.push(resolve));
  if (reply.status === STOPPED) announce("trouble", new TextDecoder().decode(reply.body));
  return reply;
}

/**
 * Starts a new receiver, which has nothing.
 * @param {object} settings
 * @returns {Promise<Reply>}
 */
export function start(settings) {
  return post({ module, json: settings, bytes: new Uint8Array() });
}

/**
 * @param {{verb: string} & Record<string, string | number>} json One of those in `command.rs`.
 * @param {Uint8Array} [bytes]
 * @returns {Promise<Reply>}
 */
export function command(json, bytes = new Uint8Array()) {
  return post({ json, bytes });
}

/**
 * It is always of no known type, so that a browser never runs what the link sent.
 * @param {BlobPart[]} parts
 * @param {string} name
 * @returns {void}
 */
export function download(parts, name) {
  const href = URL.createObjectURL(new Blob(parts, { type: "application/octet-stream" }));
  make("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

receiver.status = "Runs locally";
receiver.ask = async (address) => {
  let reply = await command({ verb: "get", address });
  while (reply.status === TOO_EARLY) {
    await sleep(100);
    reply = await command({ verb: "get", address });
  }
  const { status, facts, body } = reply;
  return new Response(body, { status, headers: { "picture-facts": JSON.stringify(facts || null) } });
};
receiver.downloadLink = (address) => {
  const link = make("a", { href: "#" });
  link.addEventListener("click", async (event) => {
    event.preventDefault();
    const { status, body } = await command({ verb: "get", address });
    if (status === 200) download([body], link.text);
    else announce("trouble", `${link.text} cannot be saved: ${new TextDecoder().decode(body)}`);
  });
  return link;
};
