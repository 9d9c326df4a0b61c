// The cells of a mesh, shaded by their shares of the indicated error.

import { axis, draw, point } from "./plot.js";

// A cell takes the first shade whose `least` its share reaches, as a multiple of the mean share.
const SHADES = [
  { name: "Most error", least: 3, fill: "#e8a33d" },
  { name: "More", least: 1, fill: "#3f86c4" },
  { name: "Less", least: 0.1, fill: "#1f4468" },
  { name: "Least", least: 0, fill: "#142436" },
];

/** `cells` have `corners`, each [x, y], and a `share`. One trace holds all the cells of a shade. */
function shaded(cells) {
  const mean = cells.reduce((sum, { share }) => sum + share, 0) / cells.length;
  const outline = {
    mode: "lines",
    fill: "toself",
    hoverinfo: "skip",
    line: { color: "#8fb4d699", width: 0.5, simplify: false },
  };
  const traces = SHADES.map(({ name, fill }) => ({ name, x: [], y: [], fillcolor: fill, ...outline }));
  for (const { corners, share } of cells) {
    const trace = traces.at(SHADES.findIndex(({ least }) => share >= least * mean));
    for (const [x, y] of [...corners, corners[0], [null, null]]) {
      trace.x.push(x);
      trace.y.push(y);
    }
  }
  return traces;
}

function spotAxis(spots, today) {
  const logs = spots.map(Math.log10);
  const [lowest, highest] = [logs.reduce((a, b) => Math.min(a, b)), logs.reduce((a, b) => Math.max(a, b))];
  const range = [Math.max(lowest, Math.log10(today / 2.5)), Math.min(highest, Math.log10(today * 2.5))];
  return axis("Spot", { type: "log", range, showgrid: false, minorloglabels: "complete" });
}

export function drawTriangles(box, { spots, variances, triangles, indicators }, { market, model }) {
  const cells = triangles.map((vertices, index) => ({
    corners: vertices.map((vertex) => [spots[vertex], variances[vertex]]),
    share: indicators[index],
  }));
  const top = Math.min(
    variances.reduce((a, b) => Math.max(a, b)),
    6 * Math.max(model.v0, model.theta),
  );
  const layout = { xaxis: spotAxis(spots, market.spot), yaxis: axis("Variance", { range: [0, top], showgrid: false }) };
  return draw(box, [...shaded(cells), point("Today", market.spot, model.v0)], layout);
}

export function drawSlabs(box, slabs, { market }) {
  const cells = slabs.flatMap(({ start, end, spots, space_indicators }) =>
    space_indicators.map((share, at) => ({
      corners: [
        [spots[at], start],
        [spots[at + 1], start],
        [spots[at + 1], end],
        [spots[at], end],
      ],
      share,
    })),
  );
  const layout = {
    xaxis: spotAxis(
      slabs.flatMap(({ spots }) => spots),
      market.spot,
    ),
    yaxis: axis("Years from now", { showgrid: false }),
  };
  return draw(box, [...shaded(cells), point("Today", market.spot, 0)], layout);
}
