// Helpers for finding elements, drawing and polling. Text only ever enters a page as textContent.

/** How the page reaches its receiver. One that runs in the browser puts its own ways here. */
export const receiver = {
  /** What the page says while it answers. */
  status: "Connected",
  /** @type {(address: string, options?: RequestInit) => Promise<Response>} */
  ask: (address, options) => fetch(address, options),
  /** @type {(address: string) => HTMLAnchorElement} */
  downloadLink: (address) => make("a", { href: address, download: "" }),
};

/**
 * @template {HTMLElement} T
 * @param {string} id
 * @param {new () => T} type
 * @returns {T}
 */
export function element(id, type) {
  const found = document.getElementById(id);
  if (!(found instanceof type)) throw new Error(`the page has no ${type.name} #${id}`);
  return found;
}

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {Partial<HTMLElementTagNameMap[K]>} properties
 * @returns {HTMLElementTagNameMap[K]}
 */
export function make(tag, properties) {
  return Object.assign(document.createElement(tag), properties);
}

/**
 * Leaves unchanged text alone, so that it stays selected and is not read out again.
 * @param {Element} target
 * @param {string} text
 * @returns {void}
 */
export function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

/**
 * @param {string} id
 * @param {string} text
 * @returns {void}
 */
export function say(id, text) {
  setText(element(id, HTMLElement), text);
}

/**
 * @param {number} value
 * @param {string} unit
 * @returns {string} such as "1.25 MB"
 */
export function withPrefix(value, unit) {
  const power = Math.min(4, Math.max(0, Math.floor(Math.log10(value * 1.0005) / 3)));
  const number = Number((value / 1000 ** power).toPrecision(3));
  return `${number}\u00a0${["", "k", "M", "G", "T"][power]}${unit}`;
}

/**
 * @typedef {object} Surface A cleared canvas, measured in CSS pixels.
 * @property {CanvasRenderingContext2D} pen
 * @property {number} width
 * @property {number} height
 * @property {(name: string) => string} colour One of the style sheet's colours.
 */

/**
 * @param {string} id
 * @returns {Surface}
 */
export function surface(id) {
  const canvas = element(id, HTMLCanvasElement);
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = Math.round(width * devicePixelRatio);
  canvas.height = Math.round(height * devicePixelRatio);
  const pen = canvas.getContext("2d");
  if (!pen) throw new Error("this browser cannot draw");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "12px system-ui, sans-serif";
  const style = getComputedStyle(canvas);
  return { pen, width, height, colour: (name) => style.getPropertyValue(`--${name}`) };
}

/**
 * @param {number} milliseconds
 * @returns {Promise<void>}
 */
export function sleep(milliseconds) {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}

/**
 * Fetches JSON four times a second while the page is in view, and says so when nothing answers.
 * @template T
 * @param {() => string} address
 * @param {(state: T) => void} show
 * @returns {Promise<never>}
 */
export async function poll(address, show) {
  for (;;) {
    if (!document.hidden) {
      const patience = new AbortController();
      const timer = setTimeout(() => patience.abort(), 10000);
      const request = receiver.ask(address(), { cache: "no-store", signal: patience.signal });
      /** @type {T | null} */
      const state = await request.then((reply) => reply.json()).catch(() => null);
      clearTimeout(timer);
      say("connection", state ? receiver.status : "No answer; trying again");
      element("connection", HTMLElement).classList.toggle("broken", !state);
      if (state) show(state);
    }
    await sleep(250);
  }
}
