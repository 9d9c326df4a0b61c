// Prices an option on several assets.

import { figures, priceCard } from "../cards.js";
import { createDesk } from "../desk.js";
import { plusMinus, significant, words } from "../format.js";
import { requestForm } from "../forms/form.js";
import { exampleOf, named } from "../forms/schema.js";

const route = "price/basket";

export function basketDesk() {
  const sections = ["instrument", "market", "model", "solver", "outputs"];
  const form = requestForm(named("BasketRequest"), sections, exampleOf(route));

  async function work({ run, show }) {
    const body = form.read();
    const job = await run("Price", { route, body });
    const { payoff, right, strike, expiry, exercise = "european" } = body.instrument;
    const title = `${words(exercise)} ${payoff} ${right} · strike ${strike} · expiry ${expiry}`;
    const { greeks, greek_errors: errors } = job.result;
    const deltas = greeks.deltas.map((delta, at) => [
      `Delta ${at + 1}`,
      significant(delta, 4),
      `${plusMinus(errors.deltas[at])} at spot ${body.market.spots[at]}`,
    ]);
    const others = ["theta", "vega", "rho"]
      .filter((name) => name in greeks)
      .map((name) => [words(name), significant(greeks[name], 4), plusMinus(errors[name])]);
    const tolerance = body.solver?.tolerance ?? 1e-4 * Math.max(...body.market.spots);
    show(priceCard(title, job, tolerance, figures([...deltas, ...others])));
  }

  const invitation = "Give two to four spots, with a model for each, and press Price.";
  return createDesk({ action: "Price", invitation, fields: form.node, work });
}
