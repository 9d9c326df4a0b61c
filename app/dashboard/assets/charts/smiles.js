// A fit: the market's smiles against the model's, what is left between them, and a fitted surface.

import { tenor } from "../format.js";
import { axis, draw, line } from "./plot.js";

const MOST_IN_VIEW = 6; // the other expiries are a click away, in the legend

function smilesOf(quotes) {
  const expiries = [...new Set(quotes.map(({ expiry }) => expiry))].sort((a, b) => a - b);
  const last = Math.max(expiries.length - 1, 1);
  const inView = Array.from({ length: MOST_IN_VIEW }, (_, step) => Math.round((step * last) / (MOST_IN_VIEW - 1)));
  return expiries.map((expiry, index) => {
    const smile = quotes.filter((quote) => quote.expiry === expiry).sort((a, b) => a.strike - b.strike);
    return {
      column: (name) => smile.map((quote) => quote[name]),
      tint: `hsl(${Math.round(35 + (235 * index) / last)}, 75%, 65%)`,
      shared: { name: tenor(expiry), legendgroup: String(index), visible: inView.includes(index) || "legendonly" },
    };
  });
}

const dots = ({ column, tint, shared }, name) => ({
  ...shared,
  ...{ x: column("strike"), y: column(name), mode: "markers" },
  marker: { color: tint, size: 6, symbol: "circle-open" },
});

const BESIDE = { orientation: "v", x: 1.01, y: 1, tracegroupgap: 0 };

export function drawSmiles(box, quotes) {
  const traces = smilesOf(quotes).flatMap((smile) => [
    line(null, smile.column("strike"), smile.column("model_vol"), smile.tint, {
      ...smile.shared,
      line: { width: 1.5 },
    }),
    { ...dots(smile, "implied_vol"), showlegend: false },
  ]);
  const yaxis = axis("Implied volatility", { tickformat: ".1~%", hoverformat: ".2%" });
  return draw(box, traces, { xaxis: axis("Strike"), yaxis, legend: BESIDE, showlegend: true });
}

export function drawMisses(box, quotes) {
  const traces = smilesOf(quotes).map((smile) => dots(smile, "vol_error"));
  const yaxis = axis("Model less market", { tickformat: ".3~%" });
  return draw(box, traces, { xaxis: axis("Strike"), yaxis, legend: BESIDE, showlegend: true });
}

export function drawSurface(box, { times, spots, vols }) {
  const colorbar = { tickformat: ".0%", thickness: 10, outlinewidth: 0 };
  const surface = {
    type: "heatmap",
    name: "",
    x: spots,
    y: times,
    z: vols,
    colorscale: "Viridis",
    colorbar,
    zhoverformat: ".2%",
  };
  return draw(box, [surface], { xaxis: axis("Spot"), yaxis: axis("Years from now") });
}
