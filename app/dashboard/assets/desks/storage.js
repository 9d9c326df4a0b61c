// Values a gas store, and shows how to run it.

import { read } from "../api.js";
import { card, figures, note, priceCard, wideCard } from "../cards.js";
import { chartBox } from "../charts/plot.js";
import { drawCash, drawDeltas, drawPolicy, drawTriggers, moment } from "../charts/storage.js";
import { createDesk } from "../desk.js";
import { element } from "../dom.js";
import { fixed, significant, toAccuracy, words } from "../format.js";
import { dropZone } from "../forms/drop_zone.js";
import { requestForm } from "../forms/form.js";
import { named } from "../forms/schema.js";
import { LEASE } from "../forms/starting_values.js";
import { payload } from "../jobs.js";

function summary({ market, model, facility, solver }, job) {
  const { intrinsic, extrinsic, error_estimate: error, today, marginal_value: marginal } = job.result;
  const details = figures([
    ["Intrinsic", toAccuracy(intrinsic, error), "at today's forwards"],
    ["Extrinsic", toAccuracy(extrinsic, error), "the rest"],
    ["Marginal value", significant(marginal, 4), "of gas in store"],
    ["Today", words(today.action), today.volume > 0 && `a volume of ${significant(today.volume, 4)}`],
    ["Inject below", significant(today.inject_below, 4), "today"],
    ["Withdraw above", significant(today.withdraw_above, 4), "today"],
  ]);
  const fullStore = facility.capacity * (facility.price_units_per_volume ?? 1) * market.spot;
  const title = `Store of ${significant(facility.capacity)} · horizon ${facility.horizon} · ${words(model.type)}`;
  return priceCard(title, job, solver?.tolerance ?? 1e-3 * fullStore, details);
}

function triggersCard(result, today) {
  const box = chartBox("Trigger prices over the inventory");
  const day = element("output");
  const slider = element("input", {
    type: "range",
    max: result.policy.times.length - 1,
    value: 0,
    "aria-label": "Day",
  });
  const redraw = () => {
    const time = result.policy.times[slider.value];
    day.value = today ? moment(time, today).slice(0, 10) : `Day ${fixed(365 * time, 0)}`;
    slider.setAttribute("aria-valuetext", day.value);
    return drawTriggers(box, result, Number(slider.value));
  };
  slider.addEventListener("input", redraw);
  return { node: card("Trigger prices", box, element("div.slider", {}, slider, day)), redraw };
}

/** A lease of a year at most, from the curve's first month. */
function fromTheCurve({ market, facility, ...rest }) {
  const [first] = market.forward_curve;
  const end = new Date(`${first.delivery}-01T00:00Z`);
  end.setUTCMonth(end.getUTCMonth() + Math.min(market.forward_curve.length, 12));
  return {
    ...rest,
    market: { ...market, spot: first.price, valuation_date: `${first.delivery}-01` },
    facility: { ...facility, horizon: end.toISOString().slice(0, 10) },
  };
}

export function storageDesk() {
  const form = requestForm(named("StorageRequest"), ["facility", "model", "market", "solver"], LEASE);
  const startingMarket = form.read().market;

  const hint = "Gas forward prices by month, quarter, season or year, as they were saved.";
  const onFiles = () => {
    hasNewCurve = true;
    desk.start();
  };
  const zone = dropZone({ prompt: "Drop a forward curve here", hint, onFiles });
  let hasNewCurve = false;

  /** Puts the file's curve on the ticket, and returns the reader's notes. */
  async function takeCurve() {
    hasNewCurve = false;
    const upload = payload({ form: { file: zone.files() } });
    const { forward_curve, source } = await read("forward-curve/file", { method: "POST", ...upload });
    const { market, model, ...rest } = form.read();
    const fitted = model.type === LEASE.model.type ? model : LEASE.model;
    const body = { ...rest, model: fitted, market: { ...market, forward_curve } };
    const isUntouched = JSON.stringify(market) === JSON.stringify(startingMarket);
    form.fill(isUntouched ? fromTheCurve(body) : body);
    return [...source.notes, isUntouched && "The date, the spot and the horizon were set from the curve. Check them."];
  }

  async function work({ run, show }) {
    const notes = hasNewCurve ? (await takeCurve()).filter(Boolean) : [];
    const body = form.read();
    const job = await run("Value", { route: "price/storage", body });
    const [policy, deltas, cash] = ["The best action over time and inventory", "Delta by month", "Cash by month"].map(
      chartBox,
    );
    const caption = note("The best action if the spot is then at today's forward for its month.");
    const triggers = triggersCard(job.result, body.market.valuation_date);
    show(summary(body, job), wideCard("Policy", policy, caption), triggers.node, card("Exposure", deltas));
    show(card("Expected cash", cash, note("From buying and selling gas, discounted to today, before the fixed costs.")));
    if (notes.length) show(card("How the curve was read", ...notes.map(note)));
    await drawPolicy(policy, job.result, body);
    await triggers.redraw();
    await drawDeltas(deltas, job.result.deltas);
    await drawCash(cash, job.result.deltas);
  }

  const invitation = "Describe the facility and the forward curve, and press Value.";
  const desk = createDesk({ action: "Value", invitation, fields: [zone.node, form.node], work });
  zone.watch(desk.node);
  return desk;
}
