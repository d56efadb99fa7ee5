// The files delivered, newest first, each with its downloads.

import { element, withPrefix } from "./common.js";

/**
 * @typedef {object} Item
 * @property {string} id
 * @property {number} version
 * @property {string} status
 * @property {boolean} is_picture
 * @property {{name: string, bytes: number}[]} files
 * @property {number} time Seconds since 1970.
 */

const list = element("gallery", HTMLUListElement);
/** @type {Map<string, HTMLLIElement>} */
const cards = new Map();

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {Partial<HTMLElementTagNameMap[K]>} properties
 * @returns {HTMLElementTagNameMap[K]}
 */
function make(tag, properties) {
  return Object.assign(document.createElement(tag), properties);
}

/**
 * @param {Item} item
 * @param {(id: string) => void} onChoose
 * @returns {HTMLLIElement}
 */
function card({ id, version, status, is_picture: isPicture, files, time }, onChoose) {
  const whole = make("li", {});
  if (isPicture) {
    const button = make("button", { className: "frame", onclick: () => onChoose(id) });
    button.append(make("img", { loading: "lazy", alt: `Show ${files[0].name}`, src: `thumbnails/${id}?${version}` }));
    whole.append(button);
  } else {
    whole.append(make("p", { className: "frame", textContent: "File" }));
  }
  files.forEach(({ name }, part) => {
    whole.append(make("a", { className: "name", textContent: name, href: `files/${id}/${part}`, download: "" }));
  });
  const size = withPrefix(files.reduce((sum, file) => sum + file.bytes, 0), "B");
  const clock = new Date(time * 1000).toLocaleTimeString();
  whole.append(make("p", { className: "quiet", textContent: `${status} · ${size} · ${clock}` }));
  return whole;
}

/**
 * Cards that stay are never moved or rebuilt, so the keyboard keeps its place.
 * @param {Item[]} items
 * @param {(id: string) => void} onChoose
 * @returns {void}
 */
export function showGallery(items, onChoose) {
  const wanted = new Map(items.map((item) => [`${item.id}-${item.version}`, item]));
  for (const [key, old] of cards) {
    if (wanted.has(key)) continue;
    old.remove();
    cards.delete(key);
  }
  for (const [key, item] of [...wanted].reverse()) {
    if (cards.has(key)) continue;
    const fresh = card(item, onChoose);
    cards.set(key, fresh);
    list.prepend(fresh);
  }
  element("empty", HTMLElement).hidden = items.length > 0;
}
