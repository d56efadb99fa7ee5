// What each link has heard and lost.

import { element, make, setText } from "./common.js";

/** @typedef {Record<"packets" | "numbered" | "lost" | "damaged", number>} Counts */
/** @typedef {{link: string, totals: Counts, recent: Counts}} Station */

const rows = element("stations", HTMLTableSectionElement);

/**
 * @param {Counts} counts
 * @returns {string}
 */
function loss({ numbered, lost }) {
  return numbered + lost > 0 ? `${((100 * lost) / (numbered + lost)).toFixed(1)}%` : "–";
}

/**
 * @param {Station[]} stations
 * @returns {void}
 */
export function showStations(stations) {
  while (rows.rows.length > stations.length) rows.deleteRow(-1);
  stations.forEach(({ link, totals, recent }, index) => {
    const row = rows.rows[index] || rows.insertRow();
    if (row.cells.length === 0) row.append(make("th", { scope: "row", className: "name" }));
    [link, totals.packets, totals.damaged, loss(totals), loss(recent)].forEach((value, column) => {
      setText(row.cells[column] || row.insertCell(), String(value));
    });
  });
}
