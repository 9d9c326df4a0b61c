// An option's price and Greeks over the spot, and its exercise boundary over time.

import { levelsOf, payoffsOf } from "../contracts.js";
import { words } from "../format.js";
import { axis, colour, draw, line, point } from "./plot.js";

/** A labelled line at each of the contract's levels that is among the spots. */
function levelLines(instrument, spots) {
  const within = levelsOf(instrument).filter(({ spot }) => spot >= spots[0] && spot <= spots.at(-1));
  const line = { color: colour("warn"), width: 1, dash: "dash" };
  const label = { yref: "paper", y: 0, yanchor: "bottom", xanchor: "left", textangle: -90, showarrow: false };
  return {
    shapes: within.map(({ spot }) => ({ type: "line", x0: spot, x1: spot, yref: "paper", y0: 0, y1: 1, line })),
    annotations: within.map(({ name, spot }) => ({ ...label, text: name, x: spot, font: { color: line.color } })),
  };
}

export function drawPrices(box, ladder, { market, instrument }, today) {
  const spots = ladder.map(({ spot }) => spot);
  const payoffs = payoffsOf(instrument, spots);
  const missed = ladder.filter(({ converged }) => !converged);
  const errors = { array: ladder.map((at) => at.error_estimate), width: 0, thickness: 1, color: colour("accent") };
  const traces = [
    payoffs && line("Payoff", spots, payoffs, colour("muted"), { line: { dash: "dot", width: 1 } }),
    line(
      "Price",
      spots,
      ladder.map(({ price }) => price),
      colour("accent"),
      { error_y: errors },
    ),
    missed.length && {
      name: "Not converged",
      x: missed.map(({ spot }) => spot),
      y: missed.map(({ price }) => price),
      mode: "markers",
      marker: { color: colour("bad"), symbol: "x" },
    },
    point("Today", market.spot, today.price),
  ];
  return draw(box, traces, { xaxis: axis("Spot"), yaxis: axis("Price"), ...levelLines(instrument, spots) });
}

export function drawGreek(box, ladder, name, { market }, today) {
  const curve = line(
    words(name),
    ladder.map(({ spot }) => spot),
    ladder.map(({ greeks }) => greeks[name]),
    colour("second"),
    { error_y: { array: ladder.map((at) => at.greek_errors[name]), width: 0, thickness: 1, color: colour("second") } },
  );
  return draw(box, [curve, point("Today", market.spot, today.greeks[name])], {
    xaxis: axis("Spot"),
    yaxis: axis(words(name)),
  });
}

export function drawBoundary(box, { times, lower, upper }, { market, instrument }) {
  const mode = instrument.exercise === "bermudan" ? "markers" : "lines";
  const side = (name, spots, tint) =>
    spots.some((spot) => spot !== null) && line(name, times, spots, tint, { mode, marker: { color: tint } });
  const strike = [instrument.strike, instrument.strike];
  const traces = [
    line("Strike", [0, times.at(-1)], strike, colour("muted"), { line: { dash: "dot", width: 1 } }),
    side("Exercise below", upper, colour("warn")),
    side("Exercise above", lower, colour("second")),
    point("Today", 0, market.spot),
  ];
  return draw(box, traces, { xaxis: axis("Years from now"), yaxis: axis("Spot") });
}
