// Shows the result of a calibration.

import { card, figures, note, table, verdictCard, wideCard } from "../cards.js";
import { chartBox } from "../charts/plot.js";
import { drawLeverage, drawMisses, drawSmile, drawSurface } from "../charts/smiles.js";
import { button, element } from "../dom.js";
import { duration, fixed, percent, significant, tenor, words } from "../format.js";

const MOST_ROWS = 200;
const MOST_SMILES = 6;

/** The fitted model and market, with the quote nearest the money at the middle expiry. */
function optionOf({ model, market, quotes, forwards }) {
  const middle = forwards[Math.floor(forwards.length / 2)].expiry;
  const distance = (quote) => Math.abs(quote.strike / market.spot - 1) + 1e3 * Math.abs(quote.expiry - middle);
  const { right, strike, expiry, exercise } = quotes.reduce((best, quote) =>
    distance(quote) < distance(best) ? quote : best,
  );
  const terms = { type: "vanilla", right: right ?? "call", strike, expiry: Number(expiry.toPrecision(12)), exercise };
  return { market, model, instrument: terms };
}

function summary(fileName, { result, cached }, price) {
  const { fit, model, solver } = result;
  const answer = [
    element("p.headline", {}, element("output", {}, percent(fit.rmse_vol, 3)), element("span", {}, "RMS error in vol")),
    note(
      `${solver.method} · ${solver.evaluations} evaluations · ${cached ? "from the cache" : duration(solver.seconds)}`,
    ),
    button(".primary", "Price with this fit", () => price(optionOf(result))),
  ];
  const details = figures([
    ["Largest error", percent(fit.max_vol_error, 3), "in vol"],
    ["Quotes used", fixed(fit.quotes_used, 0), `${fixed(fit.quotes_dropped, 0)} dropped`],
    fit.quotes_inside_spread !== null && ["Inside the spread", fixed(fit.quotes_inside_spread, 0), "from bid to ask"],
    result.stale?.length > 0 && ["Stale", fixed(result.stale.length, 0), "overruled"],
    ["Arbitrages", fixed(result.arbitrage.length, 0), "among the quotes"],
  ]);
  return verdictCard(`${words(model.type)} · ${fileName}`, result, answer, details);
}

/** A chart for each of a few expiries, from the first to the last. Any of them can be turned to another. */
function smilePanels(quotes) {
  const expiries = [...new Set(quotes.map(({ expiry }) => expiry))].sort((a, b) => a - b);
  const count = Math.min(expiries.length, MOST_SMILES);
  return Array.from({ length: count }, (_, place) => {
    const box = chartBox("Market and model volatilities over the strike");
    const redraw = () => drawSmile(box, quotes, expiries[choice.selectedIndex]);
    const names = expiries.map((expiry) => element("option", {}, tenor(expiry)));
    const choice = element("select", { "aria-label": `Expiry of smile ${place + 1}`, onchange: redraw }, names);
    choice.selectedIndex = Math.round((place * (expiries.length - 1)) / Math.max(count - 1, 1));
    return { node: element("div", {}, choice, box), redraw };
  });
}

function parameters({ model: { type, ...values }, standard_errors: errors }) {
  const rows = Object.entries(values)
    .filter(([, value]) => typeof value === "number")
    .map(([name, value]) => [name, significant(value), significant(errors[name] ?? null, 2)]);
  return table(["Parameter", "Value", "Standard error"], rows);
}

function account({ source, dropped, quotes, stale = [] }) {
  const columns = Object.entries(source?.columns ?? {}).map(([meaning, heading]) => `${meaning} = ${heading}`);
  const lines = source
    ? [`${words(source.layout)}, with the header on line ${source.header_line}.`, columns.join(", "), ...source.notes]
    : [];
  const rows = [
    ...(source?.skipped ?? []).map(({ line, reason }) => [`Line ${line}`, reason]),
    ...quotes
      .filter(({ index }) => stale.includes(index))
      .map(({ label, index }) => [label ?? `Quote ${index}`, "It looks stale: its neighbours contradict it."]),
    ...dropped.map(({ label, index, message }) => [label ?? `Quote ${index}`, message]),
  ];
  const left = rows.length ? table(["Left out", "Why"], rows.slice(0, MOST_ROWS)) : note("Every quote was used.");
  left.classList.add("prose");
  return [...lines.map(note), left, rows.length > MOST_ROWS && note(`And ${fixed(rows.length - MOST_ROWS, 0)} more.`)];
}

export async function showFit({ show }, fileName, job, price) {
  const { result } = job;
  const smiles = smilePanels(result.quotes);
  const [misses, surface, leverage] = ["Errors in volatility", "Local volatility", "Leverage"].map(chartBox);
  const hasLocalVol = result.model.type === "local_vol";
  const main = wideCard(
    "Smiles",
    note("Implied volatility by strike and expiry. Circles are the market, bars its spreads, and the line the model."),
    element(
      "div.smiles",
      {},
      smiles.map(({ node }) => node),
    ),
  );
  const forwards = result.forwards.map((at) => [
    fixed(at.expiry, 4),
    significant(at.forward, 6),
    fixed(at.discount_factor, 5),
  ]);
  show(
    summary(fileName, job, price),
    main,
    hasLocalVol && card("Local volatility", surface),
    result.model.leverage && card("Leverage", leverage, note("1 is Heston's model. A cross is where it was capped.")),
    !result.model.vols && card("Parameters", parameters(result)),
    card("Errors", misses),
    card("Forwards", table(["Years", "Forward", "Discount factor"], forwards)),
    card("How the file was read", ...account(result)),
  );
  for (const smile of smiles) await smile.redraw();
  await drawMisses(misses, result.quotes);
  if (hasLocalVol) await drawSurface(surface, result.model, result.quotes);
  if (result.model.leverage) await drawLeverage(leverage, result);
}
