// Prices an option on several assets.

import { figures, priceCard } from "../cards.js";
import { createDesk } from "../desk.js";
import { significant, words } from "../format.js";
import { requestForm } from "../forms/form.js";
import { exampleOf, named } from "../forms/schema.js";

const route = "price/basket";

export function basketDesk() {
  const form = requestForm(named("BasketRequest"), ["instrument", "market", "model", "solver"], exampleOf(route));

  async function work({ run, show }) {
    const body = form.read();
    const job = await run("Price", { route, body });
    const { payoff, right, strike, expiry, exercise = "european" } = body.instrument;
    const title = `${words(exercise)} ${payoff} ${right} · strike ${strike} · expiry ${expiry}`;
    const deltas = job.result.deltas.map((delta, at) => [
      `Delta ${at + 1}`,
      significant(delta, 4),
      `spot ${body.market.spots[at]}`,
    ]);
    show(priceCard(title, job, body.solver?.tolerance ?? 1e-4 * Math.max(...body.market.spots), figures(deltas)));
  }

  const invitation = "Give two to four spots, with a model for each, and press Price.";
  return createDesk({ action: "Price", invitation, fields: form.node, work });
}
