// Numbers and names as people read them.

export const fixed = (value, decimals) =>
  value.toLocaleString("en-US", { minimumFractionDigits: decimals, maximumFractionDigits: decimals });

export function significant(value, digits = 5) {
  if (value === null) return "–";
  if (value === 0) return "0";
  if (Math.abs(value) < 1e-4) return Number(value.toPrecision(digits)).toExponential();
  if (Math.abs(value) >= 10 ** digits) return fixed(value, 0);
  return value.toLocaleString("en-US", { maximumSignificantDigits: digits });
}

/** Down to the first digit that the error reaches, and to no more than nine digits. */
export function toAccuracy(value, error) {
  const place = Math.max(error, Math.abs(value) * 1e-8, 1e-12);
  return fixed(value, Math.max(0, -Math.floor(Math.log10(place))));
}

export const plusMinus = (error) => `± ${significant(error, 2)}`;

export const percent = (share, decimals = 2) => `${fixed(100 * share, decimals)}%`;

export const duration = (seconds) => (seconds < 1 ? `${significant(seconds * 1000, 2)} ms` : `${fixed(seconds, 1)} s`);

export const tenor = (years) =>
  years < 1 ? `${significant(years * 365, years < 10 / 365 ? 2 : 3)}d` : `${significant(years, 3)}y`;

const NAMES = {
  black_scholes: "Black-Scholes",
  cgmy: "CGMY",
  nig: "NIG",
  local_vol: "Local volatility",
  stochastic_local_vol: "Stochastic local volatility",
};

/** dividend_yield -> Dividend yield */
export const words = (name) => NAMES[name] ?? name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");
