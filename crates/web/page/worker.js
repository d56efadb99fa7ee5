// Runs the WebAssembly receiver, away from the page. `exports.rs` is the other side.

/**
 * @typedef {object} Exports
 * @property {WebAssembly.Memory} memory
 * @property {(length: number) => void} prepare
 * @property {() => number} message_start
 * @property {() => number} message_length
 * @property {(jsonLength: number, seconds: number, seed: number) => number} respond
 */

/**
 * @typedef {object} Order
 * @property {Uint8Array | undefined} module With this a new receiver starts, and `json` is its settings.
 * @property {object} json
 * @property {Uint8Array} bytes
 */

/** @typedef {{status: number, has_work?: boolean, body: Uint8Array}} Answer */

/** Between two jobs, the page has this many milliseconds to ask its next question. */
const PAUSE = 5;

/** @type {Exports | null} */
let engine = null;
/** Why there is none. */
let failure = "The receiver has not started.";
/**
 * The receiver's clock stands still while it works. Otherwise packets that wait meanwhile would look
 * like a silence, after which every picture is decoded again.
 */
let busyMilliseconds = 0;
let isWorkDue = false;

/**
 * Memory may have moved since the last call, so this is never kept.
 * @param {Exports} from
 * @returns {Uint8Array}
 */
function message(from) {
  // WebAssembly gives its numbers signed, and memory may pass 2 GB.
  return new Uint8Array(from.memory.buffer, from.message_start() >>> 0, from.message_length() >>> 0);
}

/**
 * @param {Exports} to
 * @param {Order} request
 * @returns {Answer}
 */
function exchange(to, { json, bytes }) {
  const head = new TextEncoder().encode(JSON.stringify(json));
  to.prepare(head.length + bytes.length);
  message(to).set(head);
  message(to).set(bytes, head.length);
  const [seed] = crypto.getRandomValues(new Uint32Array(1));
  const began = performance.now();
  const jsonLength = to.respond(head.length, (began - busyMilliseconds) / 1000, seed);
  busyMilliseconds += performance.now() - began;
  const reply = message(to);
  return { ...JSON.parse(new TextDecoder().decode(reply.slice(0, jsonLength))), body: reply.slice(jsonLength) };
}

/**
 * @param {Order} request
 * @returns {Answer}
 */
function serve(request) {
  try {
    if (request.module) {
      engine = null;
      const instance = new WebAssembly.Instance(new WebAssembly.Module(request.module));
      engine = /** @type {Exports} */ (/** @type {unknown} */ (instance.exports));
    }
    if (engine) {
      const reply = exchange(engine, request);
      if (request.module && reply.status !== 200) [engine, failure] = [null, new TextDecoder().decode(reply.body)];
      return reply;
    }
  } catch (error) {
    // A panic leaves its cause as the message. Running out of memory leaves none.
    const cause = engine ? new TextDecoder().decode(message(engine).slice(0, 500)) : String(error);
    failure = `The receiver has stopped: ${cause || "it has run out of memory"}. Clear the page to go on.`;
    engine = null;
  }
  return { status: 500, body: new TextEncoder().encode(failure) };
}

/**
 * Does the jobs one at a time, each behind the messages that have come by then.
 * @param {Answer} latest
 * @returns {void}
 */
function keepWorking(latest) {
  if (isWorkDue || !latest.has_work) return;
  isWorkDue = true;
  setTimeout(() => {
    isWorkDue = false;
    keepWorking(serve({ module: undefined, json: { verb: "work" }, bytes: new Uint8Array() }));
  }, PAUSE);
}

self.onmessage = (/** @type {MessageEvent<Order>} */ { data }) => {
  const reply = serve(data);
  keepWorking(reply);
  postMessage(reply, { transfer: [reply.body.buffer] });
};
