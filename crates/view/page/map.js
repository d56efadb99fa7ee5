// Each packet's fate, and what that did to each protection level.

import { element, say, surface } from "./common.js";

/**
 * @typedef {object} PacketMap
 * @property {number} rows The payload bytes of a packet.
 * @property {[number, number][]} levels The packets needed and the rows of each level known so far.
 * @property {number} levels_recovered
 * @property {number} groups
 * @property {number} first_group
 * @property {string[]} packets A string a group, and a letter a packet.
 * @property {number} repair_symbols
 * @property {boolean} is_complete
 * @property {{recovered: number, parity: number} | null} stages With these, there are no levels.
 */

/** @type {Record<string, string>} */
const COLOURS = { r: "received", f: "repaired", c: "repaired", d: "damaged", l: "lost", ".": "line" };
const groupInput = element("group", HTMLInputElement);

/** @returns {number} counted from 0 */
export function chosenGroup() {
  return Math.min(65535, Math.max(0, Math.floor(groupInput.valueAsNumber - 1) || 0));
}

/**
 * @param {string} letters
 * @param {RegExp} kind
 * @returns {number}
 */
function count(letters, kind) {
  return letters.split(kind).length - 1;
}

/**
 * Fills one packet's column between two heights, on whole device pixels.
 * @param {import("./common.js").Surface} on
 * @param {number} columns
 * @returns {(column: number, top: number, bottom: number, colour: string) => void}
 */
function columnPainter({ pen, width, colour }, columns) {
  /** @type {(length: number) => number} */
  const snap = (length) => Math.round(length * devicePixelRatio) / devicePixelRatio;
  const step = width / columns;
  const gap = step >= 4 ? 1 : 0;
  const fills = Object.fromEntries([...Object.values(COLOURS), "parity"].map((name) => [name, colour(name)]));
  return (column, top, bottom, name) => {
    const left = snap(column * step);
    pen.fillStyle = fills[name];
    pen.fillRect(left, snap(top), snap((column + 1) * step) - left - gap, snap(bottom) - snap(top));
  };
}

/**
 * @param {PacketMap} map
 * @param {number} columns
 * @returns {void}
 */
function drawStrip({ packets }, columns) {
  element("strip", HTMLElement).classList.toggle("tall", packets.length > 4);
  const strip = surface("strip");
  const paint = columnPainter(strip, columns);
  const step = strip.height / packets.length;
  packets.forEach((letters, row) => {
    const bottom = (row + 1) * step - (step >= 4 ? 1 : 0);
    [...letters].forEach((letter, column) => paint(column, row * step, bottom, COLOURS[letter]));
  });
}

/**
 * @param {PacketMap} map
 * @param {number} level
 * @returns {boolean} whether the packets of all groups count towards it together
 */
function isShared(map, level) {
  return level === 0 && map.groups > 1;
}

/**
 * @param {string} letter
 * @param {boolean} isSource
 * @param {boolean} isRecovered
 * @returns {string}
 */
function cellColour(letter, isSource, isRecovered) {
  if (letter === "r") return isSource ? "received" : "parity";
  if (isSource && isRecovered && letter !== ".") return "repaired";
  return COLOURS[letter === "f" ? "l" : letter];
}

/**
 * @param {PacketMap} map
 * @param {string} letters
 * @param {number} columns
 * @returns {void}
 */
function drawLevels(map, letters, columns) {
  const on = surface("levels");
  const { pen, width, height, colour } = on;
  const paint = columnPainter(on, columns);
  const steps = new Path2D();
  let top = 0;
  map.levels.forEach(([packets, rows], level) => {
    const needed = isShared(map, level) ? Math.ceil(packets / map.groups) : packets;
    const bottom = top + (rows / map.rows) * height;
    [...letters].forEach((letter, column) => {
      paint(column, top, bottom, cellColour(letter, column < needed, level < map.levels_recovered));
    });
    steps.lineTo((needed / columns) * width, top);
    steps.lineTo((needed / columns) * width, bottom);
    top = bottom;
  });
  pen.strokeStyle = colour("ink");
  pen.lineWidth = 2;
  pen.stroke(steps);

  pen.fillStyle = colour("page");
  pen.fillRect(0, top, width, height - top);
  if (height - top > 20) {
    pen.fillStyle = colour("quiet");
    pen.textAlign = "center";
    const note = map.is_complete ? "The rest is padding" : "Further levels are not known yet";
    pen.fillText(note, width / 2, (top + height) / 2 + 4);
  }
}

/**
 * @param {PacketMap} map
 * @param {string} letters
 * @returns {string}
 */
function recovery(map, letters) {
  const isComplete = map.is_complete;
  if (map.stages) {
    const { recovered, parity } = map.stages;
    const progress = isComplete ? "All that was sent is recovered." : `The first ${recovered} are recovered.`;
    return `Sent in stages: the strip has the source packets. ${progress} Parity packets: ${parity}.`;
  }
  const counted = isShared(map, map.levels_recovered) ? map.packets.join("") : letters;
  const next = map.levels[map.levels_recovered];
  const last = map.first_group + map.packets.length;
  const sentences = [
    isComplete ? "All that was sent is recovered." : `Levels recovered: ${map.levels_recovered}.`,
    !isComplete && next && `The next needs ${next[0]} packets, and has ${count(counted, /[rc]/)}.`,
    map.repair_symbols > 0 && `LT repair packets: ${map.repair_symbols}.`,
    map.groups > 1 && `The strip has groups ${map.first_group + 1} to ${last} of ${map.groups}.`,
  ];
  return sentences.filter(Boolean).join(" ");
}

/**
 * @param {PacketMap | null} map
 * @returns {void}
 */
export function showMap(map) {
  element("map", HTMLElement).hidden = !map;
  element("no-map", HTMLElement).hidden = Boolean(map);
  element("group-choice", HTMLElement).hidden = !map || map.groups === 1;
  if (!map) return;
  groupInput.max = String(map.groups);
  const letters = map.packets[Math.max(0, Math.min(chosenGroup() - map.first_group, map.packets.length - 1))];
  // Growing in strides keeps the columns from shifting with every packet.
  const columns = Math.ceil(Math.max(1, ...map.packets.map((group) => group.length)) / 16) * 16;
  const all = map.packets.join("");
  for (const [name, kind] of Object.entries({ r: /r/, f: /[fc]/, d: /d/, l: /l/ })) {
    say(`count-${name}`, String(count(all, kind)));
  }
  say("recovery", recovery(map, letters));
  drawStrip(map, columns);
  for (const id of ["levels", "levels-key"]) element(id, HTMLElement).hidden = Boolean(map.stages);
  if (!map.stages) drawLevels(map, letters, columns);
}
