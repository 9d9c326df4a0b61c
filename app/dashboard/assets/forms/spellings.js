// Between values and the text of an input. Text that cannot be read is sent as it is, for the service to explain.

const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;
const THOUSANDS = /^[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?$/;
const YEARS_IN = { d: [1, 365], w: [7, 365], m: [1, 12], y: [1, 1] };

/** A tenor such as 3M in years, wherever it stands in a time or a list of them. */
export function withTenors(value) {
  if (Array.isArray(value)) return value.map(withTenors);
  const [, count, unit] = (typeof value === "string" && /^(\d+\.?\d*) ?([dwmy])$/i.exec(value)) || [];
  if (!unit) return value;
  const [times, over] = YEARS_IN[unit.toLowerCase()];
  return (count * times) / over;
}

function parseValue(text) {
  if (THOUSANDS.test(text)) return Number(text.replaceAll(",", ""));
  if (/^[-+]?(\d+\.?\d*|\.\d+) ?%$/.test(text)) return Number(`${text.slice(0, -1).trim()}e-2`);
  if (NUMBER.test(text) && Number.isFinite(Number(text))) return Number(text);
  try {
    return /^[[{]/.test(text) ? JSON.parse(text) : text;
  } catch {
    return text;
  }
}

const spellValue = (value) => (typeof value === "object" ? JSON.stringify(value) : String(value));

/** A comma needs a space after it. Alone, 100,110 could be one entry or two, so it is left to be refused. */
function parseList(text) {
  if (text.startsWith("[")) return parseValue(text);
  return THOUSANDS.test(text) ? [text] : text.split(/[,;]?\s+|;/).map(parseValue);
}

const spellList = (list) => (list.some((entry) => typeof entry === "object") ? spellValue(list) : list.join(", "));

export const asText = { parse: (text) => text, spell: String };
export const asValue = { parse: parseValue, spell: spellValue };
export const asList = { parse: parseList, spell: spellList, hint: "Separate entries by spaces." };
export const asSchedule = {
  parse(text) {
    if (/^\d+ ?[bdwmy]$/i.test(text)) return { every: text };
    return /^[a-z{]/i.test(text) ? parseValue(text) : parseList(text);
  },
  spell: (value) => (Array.isArray(value) ? spellList(value) : spellValue(value)),
  hint: "Separate times by spaces, or give a step such as monthly or 3M.",
};
export const asOneOrMore = {
  parse: (text) => (/[\s;[]/.test(text) ? parseList(text) : parseValue(text)),
  spell: asSchedule.spell,
  hint: asList.hint,
};
export const asRows = {
  parse: (text) => (text.startsWith("[") ? parseValue(text) : text.split(/\s*\n\s*/).map(parseList)),
  spell: (rows) => rows.map(spellList).join("\n"),
  hint: "One row a line; cells pasted from a spreadsheet will do.",
};
