// The pieces of which results are made.

import { element } from "./dom.js";
import { duration, fixed, plusMinus, significant, toAccuracy } from "./format.js";

const QUALITIES = { good: "✓ Good fit", fair: "! Fair fit", poor: "✕ Poor fit" };

export const card = (title, ...content) => element("section.card", {}, element("h2", {}, title), ...content);

export const wideCard = (title, ...content) => element("section.card.wide", {}, element("h2", {}, title), ...content);

export const note = (text) => element("p.note", {}, text);

/** Each entry is [name, value, unit]. */
export function figures(entries) {
  const figure = ([name, value, unit]) =>
    element("div", {}, element("dt", {}, name), element("dd", {}, value), unit && element("dd.unit", {}, unit));
  return element("dl.figures", {}, entries.filter(Boolean).map(figure));
}

export function table(headings, rows) {
  const head = element(
    "thead",
    {},
    element(
      "tr",
      {},
      headings.map((text) => element("th", { scope: "col" }, text)),
    ),
  );
  const body = rows.map((cells) =>
    element(
      "tr",
      {},
      cells.map((cell) => element("td", {}, cell)),
    ),
  );
  return element("div.scrolls", { tabindex: 0 }, element("table", {}, head, element("tbody", {}, body)));
}

/** The answer, whether it can be trusted, and its warnings. */
export function verdictCard(title, { converged, warnings, fit }, answer, details) {
  const verdict = converged ? (QUALITIES[fit?.quality] ?? "✓ Converged") : "✕ Not converged";
  const badge = element("span.badge", {}, verdict);
  const notices = warnings.map((text) => element("p.notice", {}, text));
  const body = element("div.verdict-body", {}, element("div.answer", {}, answer), element("div", {}, details));
  const node = element(
    "section.card.wide.verdict",
    {},
    element("div.heading", {}, element("h2", {}, title), badge),
    body,
    notices,
  );
  node.classList.toggle("unconverged", !converged || fit?.quality === "poor");
  node.classList.toggle("doubtful", converged && fit?.quality === "fair");
  return node;
}

export function priceCard(title, { result, cached }, tolerance, details) {
  const { price, error_estimate: error, solver } = result;
  const effort = [
    solver.method,
    `${fixed(solver.unknowns, 0)} unknowns`,
    cached ? "from the cache" : duration(solver.seconds),
  ];
  const answer = [
    element(
      "p.headline",
      {},
      element("output", {}, toAccuracy(price, error)),
      element("span", {}, plusMinus(error)),
    ),
    errorBar(error, tolerance),
    note(effort.join(" · ")),
  ];
  return verdictCard(title, result, answer, details);
}

/** The estimate on either side of the price, over the band that the tolerance allows. */
function errorBar(error, tolerance) {
  const [band, bar] = [element("div.band"), element("div.bar")];
  band.style.width = `${(100 * tolerance) / Math.max(error, tolerance)}%`;
  bar.style.width = `${(100 * error) / Math.max(error, tolerance)}%`;
  const share = error / tolerance;
  const size = share > 1 ? `${significant(share, 2)} times` : `${share < 0.01 ? "under 1" : fixed(100 * share, 0)}% of`;
  const caption = note(`The error estimate is ${size} the tolerance, ± ${significant(tolerance, 3)}`);
  return element("div", {}, element("div.error-bar", { "aria-hidden": "true" }, band, bar), caption);
}
