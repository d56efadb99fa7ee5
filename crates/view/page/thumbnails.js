// Keeps the list's small pictures fairly fresh, without keeping the receiver busy.

import { receiver, sleep } from "./common.js";

/**
 * @typedef {object} Thumbnail
 * @property {HTMLImageElement} image
 * @property {string} id
 * @property {number} bytes The coded bytes that its picture has now.
 * @property {number} shownBytes And those that it had when it was last fetched.
 * @property {number} shownAt
 */

/** One is fetched again when it has grown by this much, or else after so many milliseconds. */
const GROWTH = 1.5;
const PATIENCE = 20000;
/** After fetching one again, the page rests this many times as long. */
const THRIFT = 2;

let isLoading = false;

/**
 * @param {Thumbnail} thumbnail
 * @returns {boolean}
 */
function isDue({ image, bytes, shownBytes, shownAt }) {
  if (bytes === shownBytes || !image.parentElement) return false;
  const { top, bottom } = image.parentElement.getBoundingClientRect();
  const isNear = bottom > -innerHeight && top < 2 * innerHeight;
  return isNear && (bytes >= shownBytes * GROWTH || performance.now() - shownAt > PATIENCE);
}

/**
 * The old picture stays until the new one is there.
 * @param {Thumbnail} thumbnail
 * @returns {Promise<void>}
 */
async function load(thumbnail) {
  const { image, id, bytes } = thumbnail;
  const reply = await receiver.ask(`thumbnails/${id}?${bytes}`);
  if (reply.ok) {
    const previous = image.src;
    image.src = URL.createObjectURL(await reply.blob());
    image.hidden = false;
    URL.revokeObjectURL(previous);
  }
  thumbnail.shownBytes = bytes;
  thumbnail.shownAt = performance.now();
}

/**
 * Fetches those that are due, one at a time. Those that show nothing yet go first.
 * @param {Thumbnail[]} thumbnails
 * @returns {Promise<void>}
 */
export async function refreshThumbnails(thumbnails) {
  if (isLoading) return;
  isLoading = true;
  const due = thumbnails.filter(isDue);
  const blank = due.filter(({ shownBytes }) => shownBytes === 0);
  const stalest = due.sort((a, b) => a.shownBytes / a.bytes - b.shownBytes / b.bytes).slice(0, 1);
  for (const thumbnail of blank.length > 0 ? blank : stalest) {
    if (!thumbnail.image.isConnected) continue;
    const began = performance.now();
    await load(thumbnail).catch(() => sleep(1000));
    await sleep((performance.now() - began) * (blank.length > 0 ? 1 : THRIFT));
  }
  isLoading = false;
}
