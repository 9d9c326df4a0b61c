// Values a gas store, and shows how to run it.

import { card, figures, note, priceCard } from "../cards.js";
import { chartBox } from "../charts/plot.js";
import { drawDeltas, drawPolicy, drawTriggers, moment } from "../charts/storage.js";
import { createDesk } from "../desk.js";
import { element } from "../dom.js";
import { fixed, significant, toAccuracy, words } from "../format.js";
import { requestForm } from "../forms/form.js";
import { named } from "../forms/schema.js";
import { LEASE } from "../forms/starting_values.js";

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
  const [box, day] = [chartBox("Trigger prices over the inventory"), element("output")];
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

export function storageDesk() {
  const form = requestForm(named("StorageRequest"), ["facility", "model", "market", "solver"], LEASE);

  async function work({ run, show }) {
    const body = form.read();
    const job = await run("Value", { route: "price/storage", body });
    const [policy, deltas] = ["The best action over time and inventory", "Delta by month"].map(chartBox);
    const main = card("Policy", policy, note("The best action if the spot is then at today's forward for its month."));
    main.classList.add("wide");
    const triggers = triggersCard(job.result, body.market.valuation_date);
    show(summary(body, job), main, triggers.node, card("Exposure", deltas));
    await drawPolicy(policy, job.result, body);
    await triggers.redraw();
    await drawDeltas(deltas, job.result.deltas);
  }

  const invitation = "Describe the facility and the forward curve, and press Value.";
  return createDesk({ action: "Value", invitation, fields: form.node, work });
}
