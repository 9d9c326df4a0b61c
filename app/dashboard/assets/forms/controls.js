// The single inputs. Each gives {node, read}, and reads as undefined while it is blank or at its default.

import { element, newId } from "../dom.js";
import { words } from "../format.js";
import { PLACEHOLDERS, isSymbol, labelOf } from "./layout.js";
import { entryOf } from "./schema.js";
import { asList, asOneOrMore, asRows, asSchedule, asText, asValue, withTenors } from "./spellings.js";

const LONG_TEXT = 14;

export function labelled(input, path, hint) {
  input.id = newId();
  input.name = path;
  if (hint) input.setAttribute("aria-description", hint.replaceAll("`", ""));
  return element("div.field", { "data-path": path }, element("label", { for: input.id }, labelOf(path)), input);
}

/** `choices` are values, among which undefined stands for none. */
export function choiceControl(schema, path, value, choices) {
  const nameOf = (choice) => {
    if (choice === undefined) return schema.discriminator ? "None" : "Default";
    if (typeof choice === "boolean") return choice ? "Yes" : "No";
    return isSymbol(path) ? String(choice) : words(String(choice));
  };
  const options = choices.map((choice) => element("option", { value: choice ?? "" }, nameOf(choice)));
  const select = element("select", {}, options);
  select.selectedIndex = Math.max(choices.indexOf(value ?? schema.default), 0);
  const read = () => (choices[select.selectedIndex] === schema.default ? undefined : choices[select.selectedIndex]);
  return { node: labelled(select, path, schema.description), read };
}

export function textControl(schema, path, value) {
  const spelling = spellingOf(schema);
  const attributes = {
    autocomplete: "off",
    spellcheck: "false",
    placeholder: PLACEHOLDERS[path] ?? placeholderOf(schema),
  };
  const input =
    spelling === asRows ? element("textarea", { rows: 4, wrap: "off", ...attributes }) : element("input", attributes);
  input.value = value === undefined || value === null ? "" : spelling.spell(value);
  const node = labelled(input, path, [schema.description, spelling.hint].join(" ").trim());
  const isLong = ["array", "object"].includes(schema.type) || spelling === asSchedule;
  node.classList.toggle("wide", isLong || input.value.length > LONG_TEXT);
  const parse = takesYears(schema) ? (text) => withTenors(spelling.parse(text)) : spelling.parse;
  return { node, read: () => (input.value.trim() ? parse(input.value.trim()) : undefined) };
}

const takesYears = (schema) =>
  ['"format":"date"', '"type":"number"'].every((mark) => JSON.stringify(schema).includes(mark));

function spellingOf(schema) {
  if (schema.type === "array") return entryOf(schema).type === "array" ? asRows : asList;
  const choices = (schema.oneOf ?? schema.anyOf ?? []).map(({ type }) => type);
  if (choices.includes("array")) return choices.includes("number") ? asOneOrMore : asSchedule;
  return schema.type === "string" ? asText : asValue;
}

function placeholderOf(schema) {
  if ([schema, schema.oneOf?.[0]].some((choice) => choice?.format === "date")) return "YYYY-MM-DD";
  return Array.isArray(schema.default) ? undefined : schema.default;
}
