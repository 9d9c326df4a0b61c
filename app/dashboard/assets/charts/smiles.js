// A fit: the market's smiles against the model's, what is left between them, and a fitted surface.

import { axis, colour, draw, line } from "./plot.js";

const column = (quotes, name) => quotes.map((quote) => quote[name]);

const scale = (colorscale, ticks) => ({ colorscale, colorbar: { thickness: 10, outlinewidth: 0, ...ticks } });

export function drawSmile(box, allQuotes, expiry) {
  const quotes = allQuotes.filter((quote) => quote.expiry === expiry).sort((a, b) => a.strike - b.strike);
  const strikes = column(quotes, "strike");
  const marker = { color: colour("warn"), size: quotes.length > 40 ? 4 : 7, symbol: "circle-open" };
  const spreads = quotes.filter((quote) => quote.bid_vol !== null && quote.bid_vol !== undefined);
  const bars = spreads.flatMap(({ strike, bid_vol: bid, ask_vol: ask }) => [[strike, bid], [strike, ask], []]);
  const traces = [
    spreads.length > 0 && {
      name: "Bid and ask",
      x: column(bars, 0),
      y: column(bars, 1),
      mode: "lines+markers",
      line: { color: colour("muted"), width: 1 },
      marker: { symbol: "line-ew-open", size: 5, color: colour("muted") },
    },
    line(
      "Model",
      strikes,
      column(quotes, "model_vol"),
      colour("accent"),
      quotes.length === 1 ? { mode: "markers" } : {},
    ),
    { name: "Market", x: strikes, y: column(quotes, "implied_vol"), mode: "markers", marker },
  ];
  const yaxis = axis("", { tickformat: ".1~%", hoverformat: ".2%" });
  const margin = { l: 40, r: 8, t: 8, b: 24 };
  return draw(box, traces, { xaxis: axis(""), yaxis, margin, showlegend: false, hovermode: "x unified" });
}

export function drawMisses(box, quotes) {
  const marker = {
    color: column(quotes, "expiry"),
    size: 6,
    ...scale(
      [
        [0, colour("warn")],
        [1, colour("accent")],
      ],
      { ticksuffix: "y" },
    ),
  };
  const misses = { name: "", x: column(quotes, "strike"), y: column(quotes, "vol_error"), mode: "markers", marker };
  return draw(box, [misses], { xaxis: axis("Strike"), yaxis: axis("Model less market", { tickformat: ".3~%" }) });
}

/** The axis over the quoted strikes; beyond them a fit is only carried on. */
function quotedSpots(quotes) {
  const strikes = column(quotes, "strike").sort((a, b) => a - b);
  return axis("Spot", { range: [0.98 * strikes[0], 1.02 * strikes.at(-1)] });
}

export function drawSurface(box, { times, spots, vols }, quotes) {
  const shades = scale("Viridis", { tickformat: ".0%" });
  const surface = { type: "heatmap", name: "", x: spots, y: times, z: vols, zhoverformat: ".2%", ...shades };
  const xaxis = quotedSpots(quotes);
  return draw(box, [surface], { xaxis, yaxis: axis("Years from now") });
}

/** Shaded in its log, since a far wing can be ten times the money. Each row ends at its time. */
export function drawLeverage(box, { model: { times, spots, leverage }, quotes, capped }) {
  const ticks = { tickvals: [-2, -1, 0, 1, 2], ticktext: ["¼", "½", "1", "2", "4"] };
  const cells = {
    type: "heatmap",
    name: "",
    x: spots,
    y: [0, ...times],
    z: leverage.map((row) => row.map(Math.log2)),
    zmin: -2,
    zmax: 2,
    customdata: leverage,
    hovertemplate: "Spot %{x:.6~r}, %{y:.3~r} years: %{customdata:.3f}",
    ...scale("RdBu", ticks),
  };
  const caps = capped.length > 0 && {
    name: "Capped",
    x: capped.flatMap((cap) => cap.spots),
    y: capped.flatMap(({ times: [start, end] }) => Array(2).fill((start + end) / 2)),
    mode: "markers",
    marker: { symbol: "x", size: 6, color: colour("text") },
  };
  const xaxis = quotedSpots(quotes);
  return draw(box, [cells, caps], { xaxis, yaxis: axis("Years from now"), showlegend: false });
}
