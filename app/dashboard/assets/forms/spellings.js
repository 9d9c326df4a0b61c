// Between values and the text of an input. Text that cannot be read is sent as it is, for the service to explain.

const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;

function parseValue(text) {
  if (NUMBER.test(text) && Number.isFinite(Number(text))) return Number(text);
  try {
    return /^[[{]/.test(text) ? JSON.parse(text) : text;
  } catch {
    return text;
  }
}

const spellValue = (value) => (typeof value === "object" ? JSON.stringify(value) : String(value));

/** A comma needs a space after it, so that 1,000 or 0,5 is refused and not taken for two entries. */
const parseList = (text) => (text.startsWith("[") ? parseValue(text) : text.split(/[,;]?\s+|;/).map(parseValue));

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
