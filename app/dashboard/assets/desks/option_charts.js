// The requests behind an option's charts. They are apart from the price, so that none of them can delay or spoil it.

import { ProblemError } from "../api.js";
import { card, figures, note, table } from "../cards.js";
import { drawSlabs, drawTriangles } from "../charts/mesh.js";
import { drawBoundary, drawGreek, drawPrices } from "../charts/option.js";
import { chartBox } from "../charts/plot.js";
import { levelsOf, yearsToExpiry } from "../contracts.js";
import { element } from "../dom.js";
import { fixed, percent, plusMinus, significant, tenor, toAccuracy, words } from "../format.js";

const STEPS = 48;
const FARTHEST = 1; // in the log of the spot: a level beyond it would squeeze the curve
const WORK_BUDGET = 100; // a few seconds
const MESH_METHODS = { heston: "cg", black_scholes: "dwr", local_vol: "dwr" };

export const hasMesh = (body) => ["cg", "dg", "dwr"].includes(body.solver?.method);

function ladderOf({ market, instrument }) {
  const levels = levelsOf(instrument).map(({ spot }) => spot);
  const near = levels.filter((spot) => spot === instrument.strike || Math.abs(Math.log(spot / market.spot)) < FARTHEST);
  const years = yearsToExpiry({ instrument, market });
  const reach = Math.min(Math.max(0.4 * Math.sqrt(years) || 0, 0.05), 0.6);
  const first = Math.min(market.spot * (1 - reach), ...near.map((spot) => spot * (1 - reach / 3)));
  const last = Math.max(market.spot * (1 + reach), ...near.map((spot) => spot * (1 + reach / 3)));
  const even = Array.from({ length: STEPS + 1 }, (_, step) =>
    Number((first + ((last - first) * step) / STEPS).toPrecision(5)),
  );
  const marked = levels.filter((spot) => spot > first && spot < last);
  return [...new Set([...even, ...marked])].sort((a, b) => a - b);
}

/** The result, or null once a card has said why there is none. */
async function attempt({ run, show }, title, body) {
  try {
    return (await run(title, { route: "price", body })).result;
  } catch (error) {
    if (!(error instanceof ProblemError)) throw error;
    show(card(title, note(`Not available: ${error.problem.errors?.[0]?.message.split(";")[0] ?? error.message}`)));
    return null;
  }
}

export async function showCurves(session, body, today, tolerance) {
  const outputs = { ladder: ladderOf(body), ...(body.instrument.exercise && { exercise_boundary: true }) };
  const result = await attempt(session, "Price curve", {
    ...body,
    solver: { tolerance, work_budget: WORK_BUDGET },
    outputs,
  });
  if (!result) return;
  const { ladder, exercise_boundary: boundary } = result;
  const [prices, greek, frontier] = ["Price over the spot", "A Greek over the spot", "Exercise boundary over time"].map(
    chartBox,
  );
  const names = Object.keys(today.greeks).map((name) => element("option", { value: name }, words(name)));
  const choice = element(
    "select",
    { "aria-label": "Greek", onchange: () => drawGreek(greek, ladder, choice.value, body, today) },
    names,
  );
  const worst = Math.max(...ladder.map((at) => at.error_estimate));
  const isReached = boundary && [...boundary.lower, ...boundary.upper].some((spot) => spot !== null);
  session.show(
    card("Price curve", prices, note(`By ${result.solver.method}, to ${plusMinus(worst)} at worst.`)),
    card("Greeks", choice, greek, note("Each point has its error bar, which is mostly too short to see.")),
    boundary &&
      card("Exercise boundary", isReached ? frontier : note("Early exercise does not pay at any spot within reach.")),
  );
  await drawPrices(prices, ladder, body, today);
  await drawGreek(greek, ladder, choice.value, body, today);
  if (isReached) await drawBoundary(frontier, boundary, body);
}

export async function showProspects(session, body) {
  const result = await attempt(session, "Prospects", { ...body, outputs: { note: true } });
  if (!result) return;
  const { call_times: times, call_probabilities: chances, par_coupon: par, ...rest } = result.note;
  const summary = figures([
    ["Chance of a loss", percent(rest.loss_probability)],
    ["Expected life", significant(rest.expected_life, 3), "years"],
    par !== null && ["Par coupon", percent(par, 3), "an observation"],
  ]);
  const rows = times.map((time, index) => [tenor(time), percent(chances[index])]);
  const caveat = `In the pricing measure, to ${plusMinus(rest.probability_error)}.`;
  session.show(card("Prospects", summary, table(["Observation", "Chance of a call"], rows), note(caveat)));
}

/** The tuned methods do not return their meshes, so an adaptive method solves the contract again. */
export async function showMesh(session, body, today, tolerance) {
  const method = MESH_METHODS[body.model.type];
  if (!method)
    return session.show(card("Mesh", note(`Not available: no method returns its mesh under ${body.model.type}.`)));
  const loosening = body.instrument.exercise ? 5 : 1; // early exercise is slow on triangles
  const again = {
    ...body,
    solver: { method, tolerance: loosening * tolerance, work_budget: WORK_BUDGET },
    outputs: { mesh: true },
  };
  const result = hasMesh(body) ? today : await attempt(session, "Mesh", again);
  if (!result) return;
  const { mesh, space_time_mesh: slabs, price, error_estimate: error, solver } = result;
  if (!mesh && !slabs) return session.show(card("Mesh", note("This price needed no mesh.")));
  const size = mesh ? `${fixed(mesh.triangles.length, 0)} triangles` : `${slabs.length} time slabs`;
  const check = `${toAccuracy(price, error)} ${plusMinus(error)}${result.converged ? "" : ", not converged"}`;
  const box = chartBox(`A mesh of ${size}`);
  const source = result === today ? "the solve above" : `a second solve by ${solver.method}: ${check}`;
  session.show(card("Mesh", box, note(`${size}, from ${source}.`)));
  await (mesh ? drawTriangles(box, mesh, body) : drawSlabs(box, slabs, body));
}
