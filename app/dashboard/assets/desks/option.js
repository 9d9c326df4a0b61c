// Prices one option. The price is that of the ticket as it stands; its charts follow.

import { figures, priceCard } from "../cards.js";
import { defaultTolerance, nameOf } from "../contracts.js";
import { createDesk } from "../desk.js";
import { percent, plusMinus, significant, words } from "../format.js";
import { requestForm } from "../forms/form.js";
import { named } from "../forms/schema.js";
import { OPTION } from "../forms/starting_values.js";
import { hasModelRisk, showModelRisk } from "./model_risk.js";
import { hasMesh, showCurves, showMesh, showProspects } from "./option_charts.js";

const GREEK_UNITS = {
  delta: "per 1 of spot",
  gamma: "per 1 of spot",
  theta: "per year",
  vega: "per 1.00 of vol",
  rho: "per 1.00 of rate",
};

const titleOf = ({ model, instrument }) => `${nameOf(instrument)} · ${words(model.type)}`;

export function optionDesk() {
  const form = requestForm(named("PriceRequest"), ["instrument", "market", "model", "solver"], OPTION);

  async function work(session) {
    const body = form.read();
    const request = { route: "price", body: hasMesh(body) ? { ...body, outputs: { mesh: true } } : body };
    const job = await session.run("Price", request);
    const { greeks, greek_errors: errors, implied_vol: vol } = job.result;
    const usual = defaultTolerance(body);
    const details = figures([
      ...Object.entries(greeks).map(([name, value]) => [
        words(name),
        significant(value, 4),
        `${plusMinus(errors[name])} ${GREEK_UNITS[name]}`,
      ]),
      vol !== null && ["Implied vol", percent(vol), "Black"],
    ]);
    session.show(priceCard(titleOf(body), job, body.solver?.tolerance ?? usual, details));
    if (hasModelRisk(body)) await showModelRisk(session, body, job.result);
    await showCurves(session, body, job.result, 10 * usual);
    if (body.instrument.type === "autocallable") await showProspects(session, body);
    await showMesh(session, body, job.result, 10 * usual);
  }

  const invitation = "Fill in the ticket and press Price.";
  const desk = createDesk({ action: "Price", invitation, fields: form.node, work });
  const price = (body) => {
    form.fill(body);
    desk.start();
  };
  return { node: desk.node, price };
}
