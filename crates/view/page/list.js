// All that the receiver holds, a card each, as `cliffless status` lists it.

import { choices, choose, onChoice } from "./choices.js";
import { element, make, receiver, say, setText, withPrefix } from "./common.js";
import { refreshThumbnails } from "./thumbnails.js";

/**
 * @typedef {object} Held
 * @property {string} id
 * @property {string | null} name
 * @property {"picture" | "payload" | "file" | null} kind
 * @property {string} status
 * @property {number} bytes
 * @property {number | null} psnr
 * @property {number | null} width
 * @property {number | null} height
 * @property {boolean} can_improve
 * @property {string} missing
 */

/**
 * @typedef {object} Holdings
 * @property {Held[]} objects One page of those found.
 * @property {number} from
 * @property {number} rows_a_page
 * @property {number} found
 * @property {number} count
 * @property {number} can_improve
 * @property {number} bytes
 * @property {number} unread
 */

/** @typedef {{id: string, status: string, files: {name: string, bytes: number}[]}} Delivery */
/** @typedef {ReturnType<typeof makeCard>} Card */

const list = element("holdings", HTMLUListElement);
const find = element("find", HTMLInputElement);
const order = element("order", HTMLSelectElement);
const earlier = element("earlier", HTMLButtonElement);
const later = element("later", HTMLButtonElement);
/** @type {Map<string, Card>} */
const cards = new Map();
let from = 0;
let rowsAPage = 0;

earlier.addEventListener("click", () => (from = Math.max(0, from - rowsAPage)));
later.addEventListener("click", () => (from += rowsAPage));
[find, order].forEach((control) => control.addEventListener("input", () => (from = 0)));
onChoice(() => cards.forEach((card, id) => (card.tick.checked = choices.has(id))));

/** @returns {Record<string, string>} the part of the list to ask for */
export function chosenRows() {
  return { find: find.value, order: order.value, from: String(from) };
}

/**
 * @param {Held} held
 * @param {(id: string) => void} onShow
 */
function makeCard(held, onShow) {
  const image = make("img", { alt: "", hidden: true });
  const card = {
    held,
    whole: make("li", {}),
    frame: make("button", { type: "button", className: "frame", onclick: () => onShow(held.id) }),
    placeholder: make("span", {}),
    tick: make("input", { type: "checkbox", checked: choices.has(held.id) }),
    name: make("span", { className: "name" }),
    facts: make("p", {}),
    missing: make("p", { className: "quiet" }),
    links: make("p", { className: "links" }),
    thumbnail: { image, id: held.id, bytes: 0, shownBytes: 0, shownAt: 0 },
  };
  card.tick.addEventListener("change", () => choose(card.held, card.tick.checked ? {} : null));
  const label = make("label", {});
  label.append(card.tick, card.name);
  card.frame.append(card.placeholder, image);
  card.whole.append(card.frame, label, card.facts, card.missing, card.links);
  card.whole.dataset.id = held.id;
  return card;
}

/**
 * @param {Card} card
 * @param {Held} held
 * @param {Delivery | undefined} delivery
 * @returns {void}
 */
function fill(card, held, delivery) {
  const { id, name, kind, status, bytes, psnr, missing } = held;
  const shows = ["partial", "complete", "exact"].includes(status);
  card.held = held;
  card.thumbnail.bytes = shows && kind === "picture" ? bytes : 0;
  card.frame.disabled = kind !== "picture";
  card.frame.setAttribute("aria-label", `Show ${name || id}`);
  const blank = kind === "file" ? "File" : kind === "payload" ? "Payload" : shows ? "" : "Nothing to show";
  setText(card.placeholder, card.thumbnail.image.hidden ? blank : "");
  card.tick.hidden = !held.can_improve;
  if (!held.can_improve && choices.has(id)) choose(held, null);
  setText(card.name, name || id);
  const facts = [status, psnr !== null && `${psnr.toFixed(1)}\u00a0dB`, bytes > 0 && withPrefix(bytes, "B")];
  setText(card.facts, facts.filter(Boolean).join(" · "));
  setText(card.missing, missing && `Missing: ${missing}`);
  const files = delivery ? delivery.files : [];
  while (card.links.children.length > files.length) card.links.children[files.length].remove();
  files.forEach((file, part) => {
    const fresh = () => Object.assign(receiver.downloadLink(`files/${id}/${part}`), { className: "name" });
    setText(card.links.children[part] || card.links.appendChild(fresh()), file.name);
  });
}

/**
 * @param {Holdings} holdings
 * @returns {string}
 */
function extent({ objects, from: first, found, count, unread }) {
  if (count === 0 && unread === 0) return "Nothing yet.";
  const shown = objects.length < found ? `${first + 1} to ${first + objects.length} of ${found}` : `${found}`;
  const reading = unread > 0 ? ` Still reading the spool: ${unread} to go.` : "";
  return `${shown}${found < count ? ` found among ${count}` : " in all"}.${reading}`;
}

/**
 * Cards that stay are never rebuilt, so the keyboard keeps its place.
 * @param {Holdings} holdings
 * @param {Delivery[]} deliveries
 * @param {string | null} onStage
 * @param {(id: string) => void} onShow
 * @returns {void}
 */
export function showList(holdings, deliveries, onStage, onShow) {
  for (const [id, card] of cards) {
    if (holdings.objects.some((held) => held.id === id)) continue;
    URL.revokeObjectURL(card.thumbnail.image.src);
    card.whole.remove();
    cards.delete(id);
  }
  holdings.objects.forEach((held, place) => {
    const card = cards.get(held.id) || makeCard(held, onShow);
    cards.set(held.id, card);
    if (list.children[place] !== card.whole) list.insertBefore(card.whole, list.children[place]);
    card.frame.setAttribute("aria-current", String(held.id === onStage));
    fill(card, held, deliveries.find(({ id }) => id === held.id));
  });
  refreshThumbnails([...cards.values()].map((card) => card.thumbnail));

  rowsAPage = holdings.rows_a_page;
  if (from >= holdings.found) from = holdings.from;
  say("extent", extent(holdings));
  element("pages", HTMLElement).hidden = holdings.found <= rowsAPage;
  earlier.disabled = holdings.from === 0;
  later.disabled = holdings.from + rowsAPage >= holdings.found;
}
