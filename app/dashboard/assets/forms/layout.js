// What the schemas do not say about a form: its labels, what is in view, and what depends on what.

import { words } from "../format.js";

const COMMON = new Set([
  ...["solver", "tolerance", "method", "rate", "dividend_yield", "exercise", "exercise_times"],
  ...["payout", "lower", "upper", "rebate", "sigma", "weights", "correlation", "jump_dependence"],
  ...["inventory", "terminal", "withdrawal_fuel", "forward_curve", "start", "end", "minimum", "maximum", "period"],
  ...["model", "spot", "fitting", "mixing"],
  ...["pays", "pays_on", "paid", "monitoring_times", "past_fixings", "knock_in_times", "memory"],
]);

const LABELS = {
  key: "API key",
  knock_in_level: "Knock-in level",
  knock_in_times: "Knock-in times",
  using: "Open saved fits",
  previous: "Yesterday's fits",
  dividend_yield: "Div. yield",
  injection_per_day: "Inject a day",
  withdrawal_per_day: "Withdraw a day",
  injection_loss_per_day: "Injection loss",
  price_units_per_volume: "Price units",
};

export const PLACEHOLDERS = {
  "solver.tolerance": "default",
  "instrument.monitoring_times": "continuous; or daily, 1M, or times",
  "instrument.knock_in_times": "at expiry; or continuous, daily, or times",
  spot: "automatic",
  rate: "automatic",
  dividend_yield: "automatic",
};

/** A field that is out of place is hidden, and not sent. */
export const CONDITIONS = {
  "instrument.exercise_times": (body) => body.instrument.exercise === "bermudan",
  "fitting.mixing": (body) => body.model === "stochastic_local_vol",
  "market.forward_curve": (body) => body.model.type === "log_mean_reverting",
};

const nameOf = (path) => path.split(".").pop();

export const isCommon = (path) => COMMON.has(nameOf(path));

/** Methods and Greek letters keep the spelling that they have in a request. */
export const isSymbol = (path) =>
  /(^|\.)(method|k\d|v0|kappa|theta|sigma|rho|nu|alpha|beta|delta|p_up|eta\w*|\w)$/.test(path);

export function labelOf(path) {
  const name = nameOf(path);
  return LABELS[name] ?? (isSymbol(path) && name !== "method" ? name : words(name));
}
