// How to run a store: its policy over the lease and on one day, and its exposure by month.

import { axis, colour, draw, line, point } from "./plot.js";

const LEVELS = 100;
const [INJECT, HOLD, WITHDRAW] = ["#1f5c8f", "#2c3745", "#9a5a22"];

/** Null outside the inventories from which every later limit can be met. */
function interpolated(inventories, triggers, inventory) {
  const next = inventories.findIndex((column) => column >= inventory);
  if (next <= 0) return inventory === inventories[0] ? triggers[0] : null;
  const share = (inventory - inventories[next - 1]) / (inventories[next] - inventories[next - 1]);
  return triggers[next - 1] + share * (triggers[next] - triggers[next - 1]);
}

const forwardAt = (deltas, time) => (deltas.findLast(({ start }) => start <= time + 1e-9) ?? deltas[0]).forward;

/** As a date if today's is known, and else as it is. */
export const moment = (years, today) =>
  today ? new Date(Date.parse(today) + Math.round(years * 365 * 864e5)).toISOString().slice(0, 16) : years;

const swatch = (name, color) => ({
  name,
  x: [null],
  y: [null],
  mode: "markers",
  marker: { color, symbol: "square", size: 11 },
});

/** What to do at each time and inventory, if the spot is then at today's forward. */
export function drawPolicy(box, { policy, deltas, inventory_path: path }, { market, facility: { capacity } }) {
  const moments = (times) => times.map((time) => moment(time, market.valuation_date));
  const levels = Array.from({ length: LEVELS }, (_, index) => (capacity * (index + 0.5)) / LEVELS);
  const actionAt = (row, inventory) => {
    const trigger = (name) => interpolated(policy.inventories[row], policy[name][row], inventory);
    const forward = forwardAt(deltas, policy.times[row]);
    if (trigger("inject_below") === null) return null;
    return forward < trigger("inject_below") ? 1 : forward > trigger("withdraw_above") ? -1 : 0;
  };
  const actions = {
    type: "heatmap",
    x: moments([...policy.times, path.times.at(-1)]),
    y: levels,
    zmin: -1,
    zmax: 1,
    colorscale: [
      [0, WITHDRAW],
      [0.5, HOLD],
      [1, INJECT],
    ],
    showscale: false,
    hoverinfo: "skip",
    z: levels.map((inventory) => policy.times.map((_, row) => actionAt(row, inventory))),
  };
  const key = [swatch("Inject", INJECT), swatch("Hold", HOLD), swatch("Withdraw", WITHDRAW)];
  const traces = [actions, ...key, line("Expected inventory", moments(path.times), path.expected, colour("text"))];
  const xaxis = axis(market.valuation_date ? "" : "Years from now", {
    range: moments([path.times[0], path.times.at(-1)]),
    showgrid: false,
  });
  return draw(box, traces, { xaxis, yaxis: axis("Inventory", { range: [0, capacity], showgrid: false }) });
}

export function drawTriggers(box, { policy, deltas, inventory_path: path }, row) {
  const [time, inventories] = [policy.times[row], policy.inventories[row]];
  const forward = forwardAt(deltas, time);
  const traces = [
    line("Inject below", inventories, policy.inject_below[row], colour("accent")),
    line("Withdraw above", inventories, policy.withdraw_above[row], colour("warn"), {
      fill: "tonexty",
      fillcolor: "#ffffff12",
    }),
    point("Expected", interpolated(path.times, path.expected, time), forward),
  ];
  // Where the limits force a move, a trigger is at the far end of the model's prices.
  const autorangeoptions = { clipmin: 0, clipmax: 3 * forward };
  return draw(box, traces, { xaxis: axis("Inventory"), yaxis: axis("Spot", { autorangeoptions }) });
}

const monthsOf = (deltas) => deltas.map(({ start_date }, index) => start_date ?? index + 1);

export function drawDeltas(box, deltas) {
  const months = monthsOf(deltas);
  const marker = { color: deltas.map(({ delta }) => (delta < 0 ? INJECT : WITHDRAW)) };
  const traces = [
    { type: "bar", name: "Delta", x: months, y: deltas.map(({ delta }) => delta), marker, showlegend: false },
    line(
      "Forward",
      months,
      deltas.map(({ forward }) => forward),
      colour("text"),
      { yaxis: "y2", mode: "lines+markers" },
    ),
  ];
  const yaxis2 = axis("Forward", { overlaying: "y", side: "right", showgrid: false, tickmode: "auto" });
  return draw(box, traces, {
    xaxis: axis("Delivery month", { showgrid: false }),
    yaxis: axis("Delta, net sold"),
    yaxis2,
    showlegend: true,
  });
}

/** A month's delta is its expected cash over its forward. */
export function drawCash(box, deltas) {
  const months = monthsOf(deltas);
  const cash = deltas.map(({ delta, forward }) => delta * forward);
  const marker = { color: cash.map((amount) => (amount < 0 ? INJECT : WITHDRAW)) };
  let total = 0;
  const running = cash.map((amount) => (total += amount));
  const traces = [
    { type: "bar", name: "Cash", x: months, y: cash, marker, showlegend: false },
    line("So far", months, running, colour("text")),
  ];
  return draw(box, traces, { xaxis: axis("Month", { showgrid: false }), yaxis: axis("Cash"), showlegend: true });
}
