// Values with which a form opens, and with which a model or a contract starts when it is chosen.

const HESTON = { v0: 0.04, kappa: 1.5, theta: 0.05, sigma: 0.6, rho: -0.7 };
const JUMPS = { intensity: 0.8, jump_mean: -0.1, jump_std: 0.15 };

const BY_TYPE = {
  heston: HESTON,
  bates: { ...HESTON, ...JUMPS },
  black_scholes: { sigma: 0.2 },
  local_vol: {
    times: [0, 1],
    spots: [60, 100, 140],
    vols: [
      [0.34, 0.21, 0.17],
      [0.3, 0.22, 0.19],
    ],
  },
  vol_surface: {
    expiries: [0.25, 2],
    strikes: [
      [80, 90, 100, 110, 125],
      [60, 80, 100, 120, 150],
    ],
    vols: [
      [0.29, 0.245, 0.205, 0.18, 0.175],
      [0.3, 0.255, 0.22, 0.2, 0.195],
    ],
  },
  stochastic_local_vol: {
    ...HESTON,
    sigma: 0.4,
    times: [0.5, 5],
    spots: [60, 80, 100, 120, 150],
    leverage: [
      [1.6, 1.25, 1, 0.9, 0.95],
      [1.4, 1.15, 1, 0.9, 0.85],
    ],
  },
  merton: { sigma: 0.18, ...JUMPS },
  kou: { sigma: 0.18, intensity: 2, p_up: 0.3, eta_up: 25, eta_down: 10 },
  variance_gamma: { sigma: 0.18, theta: -0.15, nu: 0.25 },
  nig: { alpha: 15, beta: -4, delta: 0.5 },
  cgmy: { c: 0.6, g: 6, m: 11, y: 0.6 },
  meixner: { a: 0.3, b: -0.8, d: 0.8 },
  clayton: { theta: 2, eta: 0.8 },
  mean_reverting: { mean_reversion: 2.4, level: 3.4, sigma: 0.6 },
  log_mean_reverting: { mean_reversion: 5, sigma: 0.7 },
  constant: { injection_per_day: 6000, withdrawal_per_day: 12000 },
  required_inventory: { target: 0 },
};

const NOTE = {
  ...{ notional: 100, observation_times: "quarterly", autocall_level: 1, memory: true },
  ...{ coupon: 0.02, coupon_level: 0.8, knock_in_level: 0.65 },
};

/** A contract's levels start around those of the `terms` that it replaces. */
export function startingValues(type, terms) {
  const strike = terms.strike ?? terms.reference ?? 100;
  const option = { right: "put", strike };
  const lower = Number((0.8 * strike).toPrecision(3)) || undefined;
  const contracts = {
    vanilla: option,
    digital: option,
    barrier: { ...option, knock: "out", lower },
    touch: { lower },
    asian: { ...option, fixing_times: "monthly" },
    autocallable: { ...NOTE, reference: strike },
  };
  return contracts[type] ?? BY_TYPE[type] ?? {};
}

export const OPTION = {
  market: { spot: 100, rate: 0.05 },
  model: { type: "heston", ...HESTON },
  instrument: { type: "vanilla", right: "put", strike: 100, expiry: 1, exercise: "american" },
};

const FORWARDS = [2.8, 2.75, 2.9, 3.1, 3.15, 3.05, 3.1, 3.45, 3.95, 4.3, 4, 3.3];
const monthAfterMarch = (count) => new Date(Date.UTC(2027, 3 + count)).toISOString().slice(0, 7);

export const LEASE = {
  market: {
    spot: 2.8,
    rate: 0.04,
    valuation_date: "2027-04-01",
    forward_curve: FORWARDS.map((price, index) => ({ delivery: monthAfterMarch(index), price })),
  },
  model: { type: "log_mean_reverting", ...BY_TYPE.log_mean_reverting },
  facility: {
    capacity: 1000000,
    inventory: 200000,
    horizon: "2028-04-01",
    rates: { type: "constant", ...BY_TYPE.constant },
    injection_cost: 0.01,
    withdrawal_cost: 0.02,
    injection_fuel: 0.015,
  },
};
