// What the option desk shows of each contract: its name, its levels, and what it would pay if it ended now.

import { percent, words } from "./format.js";

const gain = ({ right, strike }, spot) => Math.max(right === "call" ? spot - strike : strike - spot, 0);
const isOutside = ({ lower = 0, upper = Infinity }, spot) => spot <= lower || spot >= upper;
const corridor = ({ lower, upper }) => ({ Lower: lower, Upper: upper });
const watched = ({ monitoring_times: times }) => (times ? ", on dates" : "");

const option = (kind) => (terms) =>
  `${words(terms.exercise ?? "european")} ${kind(terms)}${terms.right}${watched(terms)} · strike ${terms.strike}`;

const PLAIN = {
  name: option(() => ""),
  levels: ({ strike }) => ({ Strike: strike }),
  payoff: gain,
  tolerance: (_, spot) => 1e-5 * spot,
};

const CONTRACTS = {
  digital: {
    name: option(({ pays }) => (pays === "asset" ? "asset digital " : "digital ")),
    payoff: ({ payout = 1, pays, ...terms }, spot) => payout * (pays === "asset" ? spot : 1) * (gain(terms, spot) > 0),
    tolerance: ({ payout = 1, pays, strike }) => 1e-4 * payout * (pays === "asset" ? strike : 1),
  },
  barrier: {
    name: option(({ knock }) => `knock-${knock} `),
    levels: (terms) => ({ Strike: terms.strike, ...corridor(terms) }),
    payoff: (terms, spot) =>
      terms.knock === "out" && isOutside(terms, spot) ? (terms.rebate ?? 0) : gain(terms, spot),
    tolerance: ({ rebate = 0 }, spot) => Math.max(1e-5 * spot, 1e-4 * rebate),
  },
  touch: {
    name: (terms) => `${terms.pays_on === "no_touch" ? "No-touch" : "One-touch"}${watched(terms)}`,
    levels: corridor,
    payoff: (terms, spot) => (terms.payout ?? 1) * (isOutside(terms, spot) !== (terms.pays_on === "no_touch")),
    tolerance: ({ payout = 1 }) => 1e-4 * payout,
  },
  asian: { name: ({ right, strike }) => `Asian ${right} · strike ${strike}`, payoff: null },
  autocallable: {
    name: ({ coupon, memory }) => `Autocallable · coupon ${percent(coupon)}${memory ? " with memory" : ""}`,
    levels({ reference, autocall_level: given, coupon_level: coupon, knock_in_level: knockIn, strike_level: strike }) {
      const calls = Array.isArray(given) ? given.slice(0, -1) : [given]; // there is no call at expiry
      const [first, last] = [calls[0], calls.at(-1)];
      const steps = first === last ? { Autocall: first } : { "First call": first, "Last call": last };
      const shares = { ...steps, Coupon: coupon, "Knock-in": knockIn, Strike: strike ?? 1 };
      return Object.fromEntries(Object.entries(shares).map(([name, share]) => [name, share * reference]));
    },
    payoff({ notional, reference, knock_in_level: knockIn, strike_level: strike = 1, ...terms }, spot) {
      const isKnockedIn = terms.knocked_in || spot <= knockIn * reference;
      const repaid = isKnockedIn ? Math.min(1, spot / (strike * reference)) : 1;
      return notional * (repaid + terms.coupon * (spot >= terms.coupon_level * reference));
    },
    tolerance: ({ notional }) => 1e-4 * notional,
  },
};

const kindOf = ({ type }) => ({ ...PLAIN, ...CONTRACTS[type] });

export const nameOf = (terms) => `${kindOf(terms).name(terms)} · expiry ${terms.expiry}`;

export const defaultTolerance = ({ instrument, market }) => kindOf(instrument).tolerance(instrument, market.spot);

export const yearsToExpiry = ({ instrument: { expiry }, market }) =>
  typeof expiry === "number" ? expiry : (new Date(expiry) - new Date(market.valuation_date)) / 864e5 / 365;

/** Null if it depends on more than the spot. */
export const payoffsOf = (terms, spots) => kindOf(terms).payoff && spots.map((at) => kindOf(terms).payoff(terms, at));

/** Each is {name, spot}. Those that coincide share one. */
export function levelsOf(terms) {
  const names = new Map();
  for (const [name, level] of Object.entries(kindOf(terms).levels(terms))) {
    const spot = Number(level?.toPrecision(10));
    if (spot > 0) names.set(spot, names.has(spot) ? `${names.get(spot)}, ${name.toLowerCase()}` : name);
  }
  return [...names].map(([spot, name]) => ({ name, spot }));
}
