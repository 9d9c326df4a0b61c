// An exotic under stochastic local volatility, beside its price under the local volatility with the same vanillas.

import { ProblemError } from "../api.js";
import { card, figures, note } from "../cards.js";
import { yearsToExpiry } from "../contracts.js";
import { percent, plusMinus, toAccuracy } from "../format.js";
import { recall } from "../saved.js";

const TITLE = "Model risk";
const SHARES_OF_THE_LIFE = [0.04, 0.12, 0.3, 0.6, 1];
const DEVIATIONS = [-3, -2.2, -1.5, -1, -0.5, 0, 0.4, 0.8, 1.3, 1.9];

export const hasModelRisk = ({ model, instrument }) =>
  model.type === "stochastic_local_vol" && !(instrument.type === "vanilla" && instrument.exercise !== "bermudan");

const isPartOf = (ticket, fitted) =>
  Object.entries(ticket).every(([name, value]) => JSON.stringify(value) === JSON.stringify(fitted[name]));

/** The surface that the ticket's model was fitted to, if neither the model nor the market has changed since. */
async function fittedSurface({ model, market }) {
  const fit = (await recall("fit"))?.job.result;
  return fit?.surface && isPartOf(model, fit.model) && isPartOf(market, fit.market) ? fit.surface : null;
}

/** A surface through the model's own Europeans. */
async function impliedSurface({ run }, { model, market, instrument }) {
  const life = yearsToExpiry({ instrument, market });
  const nearest = Math.max(
    model.spots.findLastIndex((spot) => spot <= market.spot),
    0,
  );
  const vol = model.leverage[0][nearest] * Math.sqrt((2 * model.v0 + model.theta) / 3);
  const terms = SHARES_OF_THE_LIFE.flatMap((share) =>
    DEVIATIONS.map((deviations) => ({
      right: deviations < 0 ? "put" : "call",
      strike: market.spot * Math.exp(deviations * vol * Math.sqrt(share * life)),
      expiry: share * life,
    })),
  );
  const requests = terms.map((each) => ({ instrument: { type: "vanilla", ...each } }));
  const batch = await run("Vanillas", { route: "price/batch", body: { defaults: { market, model }, requests } });
  const quotes = batch.result.items.flatMap(({ result }, index) =>
    result?.converged && result.price > 20 * result.error_estimate ? { ...terms[index], price: result.price } : [],
  );
  const body = { market, model: { type: "vol_surface" }, quotes };
  return (await run("Their surface", { route: "calibrate", body })).result.model;
}

export async function showModelRisk(session, body, today) {
  try {
    const fitted = await fittedSurface(body);
    const model = fitted ?? (await impliedSurface(session, body));
    const { result } = await session.run("Local volatility", { route: "price", body: { ...body, model } });
    const gap = today.price - result.price;
    const error = today.error_estimate + result.error_estimate;
    const doubt = `${plusMinus(result.error_estimate)}${result.converged ? "" : ", not converged"}`;
    const source = fitted ? "the surface that this model was fitted to" : "a surface through this model's vanillas";
    const prices = figures([
      ["Under local volatility", toAccuracy(result.price, result.error_estimate), doubt],
      ["Gap", toAccuracy(gap, error), result.price > error && `${percent(gap / result.price, 1)} of that price`],
    ]);
    session.show(card(TITLE, prices, note(`From ${source}. The gap comes from how each model moves the smile.`)));
  } catch (error) {
    if (!(error instanceof ProblemError)) throw error;
    session.show(card(TITLE, note(`Not available: ${error.problem.errors?.[0]?.message ?? error.message}`)));
  }
}
