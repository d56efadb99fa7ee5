// Feeds captures and TNCs to the receiver. All are kept, so that a new receiver can hear them again.

import { element } from "./common.js";
import { announce, command, start } from "./engine.js";

/**
 * @typedef {object} Source
 * @property {string} name
 * @property {string} path Its extension tells its format, unless its first bytes do.
 * @property {BlobPart[]} parts All that it has given.
 * @property {boolean} isLive Whether more may come.
 */

/** Between pieces of this size the page gets its answers, and so shows the picture sharpening. */
const PIECE = 1 << 20;

/** @type {Source[]} Each one's place is its number. */
const sources = [];
/** Counts the receivers, so that what still waits for an earlier one is dropped. */
let generation = 0;
let queue = Promise.resolve();

/**
 * Does things one at a time, in order.
 * @param {(isWanted: () => boolean) => Promise<unknown>} work
 * @returns {void}
 */
function enqueue(work) {
  const own = generation;
  const isWanted = () => own === generation;
  queue = queue.then(async () => {
    if (isWanted()) await work(isWanted).catch((error) => announce("trouble", String(error)));
  });
}

/**
 * Gives the receiver all that a source has so far.
 * @param {Source} source
 * @returns {void}
 */
function replay(source) {
  const { name, path, isLive } = source;
  const [input, whole] = [sources.indexOf(source), new Blob(source.parts)];
  /** @type {(at: number) => Promise<Uint8Array>} */
  const piece = async (at) => new Uint8Array(await whole.slice(at, at + PIECE).arrayBuffer());
  enqueue(async (isWanted) => {
    try {
      await command({ verb: "open", input, name, path }, await piece(0));
      for (let at = 0; at < whole.size && isWanted(); at += PIECE) {
        announce("activity", `Reading ${name}: ${Math.floor((100 * at) / whole.size)}%`);
        await command({ verb: "push", input }, await piece(at));
      }
    } catch (error) {
      announce("trouble", `${name} cannot be read; if it has changed, drop it again. ${error}`);
    }
    if (!isLive) await command({ verb: "close", input });
    announce("activity", "");
  });
}

/** @returns {void} */
function flush() {
  enqueue(() => command({ verb: "flush" }));
}

/**
 * @param {Source[]} added
 * @returns {void}
 */
export function add(added) {
  announce("trouble", "");
  sources.push(...added);
  added.forEach(replay);
  flush();
  element("clear", HTMLElement).hidden = sources.length === 0;
}

/**
 * Passes on what a live source has just given.
 * @param {Source} source
 * @param {Uint8Array} bytes
 * @returns {void}
 */
export function hear(source, bytes) {
  enqueue(() => command({ verb: "push", input: sources.indexOf(source) }, bytes));
}

/**
 * @param {Source} source
 * @returns {void}
 */
export function end(source) {
  source.isLive = false;
  enqueue(() => command({ verb: "close", input: sources.indexOf(source) }));
  flush();
}

/**
 * Starts a new receiver, and gives it all that the last one had.
 * @param {object} settings
 * @returns {void}
 */
export function restart(settings) {
  generation += 1;
  enqueue(async () => {
    const { status, body } = await start(settings);
    announce("trouble", status === 200 ? "" : new TextDecoder().decode(body));
  });
  sources.forEach(replay);
  flush();
}
