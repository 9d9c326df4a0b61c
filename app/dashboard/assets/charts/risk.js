// A book's scenarios and its vega.

import { significant, tenor } from "../format.js";
import { axis, colour, draw } from "./plot.js";

const MOST_LABELS = 80;

const signed = (shift, unit) => `${shift > 0 ? "+" : ""}${significant(100 * shift, 4)}${unit}`;

export function drawScenarios(box, { pnl, spot_shifts: spots, vol_shifts: vols }, day) {
  const cells = {
    type: "heatmap",
    name: "",
    x: spots.map((shift) => signed(shift, "%")),
    y: vols.map((shift) => signed(shift, "")),
    z: pnl[day],
    zmid: 0,
    colorscale: [
      [0, "#b8403f"],
      [0.5, colour("card")],
      [1, "#238a5e"],
    ],
    showscale: false,
    xgap: 2,
    ygap: 2,
    zhoverformat: ",.2f",
    text: pnl[day].map((row) => row.map((cell) => significant(cell, 3))),
    texttemplate: spots.length * vols.length <= MOST_LABELS ? "%{text}" : "",
    textfont: { color: colour("text") },
  };
  const category = { type: "category", showgrid: false };
  return draw(box, [cells], { xaxis: axis("Spot", category), yaxis: axis("Volatility, in points", category) });
}

export function drawVega(box, buckets) {
  const bars = {
    type: "bar",
    name: "Vega",
    x: buckets.map((_, place) => place),
    y: buckets.map(({ vega }) => vega / 100),
    marker: { color: buckets.map(({ vega }) => colour(vega < 0 ? "warn" : "accent")) },
  };
  const ticks = { tickvals: bars.x, ticktext: buckets.map(({ expiry }) => tenor(expiry)), showgrid: false };
  return draw(box, [bars], { xaxis: axis("Expiry", ticks), yaxis: axis("Vega"), showlegend: false });
}
