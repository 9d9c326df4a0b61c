// Shows the result of /risk. Each figure is rounded to what its error bar supports.

import { call } from "../api.js";
import { card, figures, note, table, verdictCard, wideCard } from "../cards.js";
import { chartBox } from "../charts/plot.js";
import { drawScenarios, drawVega } from "../charts/risk.js";
import { button, element } from "../dom.js";
import { fixed, plusMinus, significant, toAccuracy, words } from "../format.js";

const MOST_ROWS = 500;
const GREEKS = ["delta", "gamma", "theta", "vega", "rho"];

function cells({ value, error_estimate: error, greeks, greek_errors: errors }) {
  const shown = (figure, doubt) => (figure === 0 ? "0" : toAccuracy(figure, Math.max(doubt, 1e-5 * Math.abs(figure))));
  return [toAccuracy(value, Math.max(error, 0.01)), ...GREEKS.map((name) => shown(greeks[name], errors[name]))];
}

function download(id, format, text) {
  const control = button(".small", text, async () => {
    const explain = (error) => control.after(note(error.message));
    const reply = await call(`jobs/${id}/result?format=${format}`).catch(explain);
    if (!reply) return;
    const href = URL.createObjectURL(await reply.blob());
    element("a", { href, download: `book.${format}` }).click();
    URL.revokeObjectURL(href);
  });
  return control;
}

function summary(fileName, { id, result }) {
  const { value, error_estimate: error, positions, positions_left_out: leftOut } = result;
  const headline = element("output", {}, toAccuracy(value, Math.max(error, 0.01)));
  const answer = [
    element("p.headline", {}, headline, element("span", {}, plusMinus(error))),
    element("p.downloads", {}, download(id, "xlsx", "Download xlsx"), download(id, "csv", "Download CSV")),
  ];
  const details = figures([
    ["Cash delta", significant(result.cash_delta, 4), "delta × spot"],
    ["Cash gamma", significant(result.cash_gamma, 4), "per 1% move"],
    ["Theta", significant(result.theta / 365, 4), "per day"],
    ["Positions", fixed(positions.length - leftOut, 0), leftOut > 0 && `${fixed(leftOut, 0)} left out`],
  ]);
  const node = verdictCard(`Book · ${fileName}`, result, answer, details);
  if (leftOut) node.querySelector(".badge").textContent = "✕ Incomplete";
  return node;
}

function totals({ underlyings }) {
  const rows = Object.entries(underlyings).map(([name, each]) => [name, ...cells(each), significant(each.hedge, 4)]);
  return wideCard("Totals", table(["Underlying", "Value", ...GREEKS.map(words), "Hedge, in shares"], rows));
}

function positionsCard({ positions }) {
  const valued = positions.filter(({ error }) => !error);
  const rows = valued
    .slice(0, MOST_ROWS)
    .map((row) => [row.id ?? "", row.underlying, row.description, significant(row.units, 7), ...cells(row)]);
  const more = valued.length > MOST_ROWS && note(`And ${fixed(valued.length - MOST_ROWS, 0)} more, in the download.`);
  const headings = ["Position", "Underlying", "Instrument", "Units", "Value", ...GREEKS.map(words)];
  return wideCard("Positions", table(headings, rows), more);
}

function remarks({ positions, source }) {
  const rows = [
    ...positions.flatMap(({ id, error }) => (error ? [[id ?? "", `Left out. ${error.detail}`]] : [])),
    ...positions.flatMap(({ id, warnings }) => warnings.map((warning) => [id ?? "", warning])),
    ...(source?.skipped ?? []).map(({ line, reason }) => [`Line ${line}`, reason]),
  ];
  const listed = rows.length > 0 && table(["Position", "Remark"], rows.slice(0, MOST_ROWS));
  if (listed) listed.classList.add("prose");
  return wideCard("How the file was read", ...(source?.notes ?? []).map(note), listed);
}

function scenariosCard(grid) {
  const box = chartBox("The change in value by move of the spot and of the volatility");
  const when = (days) => (days === 0 ? "Today" : days === 1 ? "After 1 day" : `After ${days} days`);
  const names = grid.days.map((days) => element("option", {}, when(days)));
  const redraw = () => drawScenarios(box, grid, choice.selectedIndex);
  const choice = element("select", { "aria-label": "Days forward", onchange: redraw }, names);
  const caption = note(`The change in value, by full revaluation, to ${plusMinus(grid.error_estimate)}.`);
  return { node: card("Scenarios", choice, box, caption), redraw };
}

function vegaCard({ underlyings }) {
  const names = Object.keys(underlyings).filter((name) => underlyings[name].vega_by_expiry.length);
  if (!names.length) return null;
  const box = chartBox("Vega by expiry");
  const redraw = () => drawVega(box, underlyings[names[choice.selectedIndex]].vega_by_expiry);
  const options = names.map((name) => element("option", {}, name));
  const choice = element("select", { "aria-label": "Underlying", onchange: redraw }, options);
  return { node: card("Vega by expiry", choice, box, note("For one point of volatility.")), redraw };
}

function explainCard({ error_estimate: error, ...parts }) {
  const entries = Object.entries(parts).map(([name, part]) => [words(name), toAccuracy(part, error)]);
  return wideCard("Since yesterday", figures(entries));
}

export async function showRisk({ show }, fileName, job) {
  const { result } = job;
  const charts = [result.scenarios && scenariosCard(result.scenarios), vegaCard(result)].filter(Boolean);
  const explain = result.explain && explainCard(result.explain);
  show(summary(fileName, job), totals(result), explain, ...charts.map(({ node }) => node));
  show(positionsCard(result), remarks(result));
  for (const chart of charts) await chart.redraw();
}
