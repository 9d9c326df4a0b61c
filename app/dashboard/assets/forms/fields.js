// The controls for any schema: objects, unions and lists are made of smaller ones. Each gives {node, read}.

import { button, element } from "../dom.js";
import { choiceControl, textControl } from "./controls.js";
import { isCommon, labelOf } from "./layout.js";
import { entryOf, resolved, variantsOf } from "./schema.js";
import { startingValues } from "./starting_values.js";

const hasValue = (value) => value !== undefined && value !== null && value.length !== 0;

export function field(given, path, value, isRequired) {
  const schema = resolved(given);
  const choices = schema.type === "boolean" ? [false, true] : schema.enum;
  const blank = isRequired || "default" in schema ? [] : [undefined];
  if (schema.discriminator) return group(path, union(schema, path, value, blank));
  if (schema.properties) return group(path, record(schema, path, value, isRequired));
  if (choices) return choiceControl(schema, path, value, [...blank, ...choices]);
  const entry = schema.type === "array" && entryOf(schema);
  if (entry.properties || entry.discriminator) return group(path, list(schema, path, value ?? []));
  return textControl(schema, path, value);
}

function group(path, { node, read }) {
  return { node: element("fieldset", { "data-path": path }, element("legend", {}, labelOf(path)), node), read };
}

/** Fields that are optional, empty and rare are folded away. */
export function record(schema, path, value, isRequired) {
  const shown = element("div.fields");
  const folded = element("div.fields");
  const parts = {};
  for (const [name, property] of Object.entries(schema.properties)) {
    if ("const" in property) continue;
    const place = path ? `${path}.${name}` : name;
    const needed = schema.required?.includes(name);
    parts[name] = field(property, place, value?.[name], needed);
    const isSet = hasValue(value?.[name]) && value[name] !== property.default;
    (needed || isSet || isCommon(place) ? shown : folded).append(parts[name].node);
  }
  for (const grid of [shown, folded]) grid.append(...grid.querySelectorAll(":scope > fieldset")); // groups go last
  const names = [...folded.children].map(({ dataset }) => labelOf(dataset.path)).join(", ");
  const more = element("details.more", {}, element("summary", {}, names), folded);
  if (!shown.children.length) shown.append(...folded.children);
  const read = () => {
    const entries = Object.entries(parts).map(([name, part]) => [name, part.node.hidden ? undefined : part.read()]);
    const filled = entries.filter(([, entry]) => entry !== undefined);
    return filled.length || isRequired ? Object.fromEntries(filled) : undefined;
  };
  return { node: element("div.record", {}, shown, folded.children.length > 0 && more), read };
}

function union(schema, path, value, blank) {
  const variants = variantsOf(schema);
  const type = choiceControl(schema, `${path}.type`, value?.type, [...blank, ...Object.keys(variants)]);
  const about = element("p.formula");
  const node = element("div.union", {}, type.node, about, element("div"));
  let members;
  const show = (values) => {
    const variant = variants[type.read()];
    members = record(variant ?? { properties: {} }, path, values, true);
    about.textContent = path.endsWith("model") ? variant.description : "";
    node.lastChild.replaceWith(members.node);
  };
  // A contract keeps its terms when its type changes. A model starts afresh: `theta` means one thing in each.
  const kept = () => (path === "instrument" ? members.read() : {});
  type.node.addEventListener("change", () => show({ ...startingValues(type.read(), kept()), ...kept() }));
  show(value ?? startingValues(type.read(), {}));
  return { node, read: () => type.read() && { type: type.read(), ...members.read() } };
}

function list(schema, path, values) {
  const entry = entryOf(schema);
  const isTable = Object.values(entry.properties ?? { entry }).every((part) => !part.discriminator);
  const rows = element(isTable ? "div.rows.table" : "div.rows");
  let parts = [];
  const readAll = () => parts.map((part) => part.read());
  // Rows are built anew after each change, as their paths hold their positions.
  const show = (entries) => {
    parts = entries.map((value, index) =>
      entry.discriminator
        ? union(entry, `${path}[${index}]`, value, [])
        : record(entry, `${path}[${index}]`, value, true),
    );
    rows.replaceChildren(...parts.map(row));
    add.disabled = parts.length >= schema.maxItems;
  };
  const change = (entries, focused) => {
    show(entries);
    focused().focus();
    rows.dispatchEvent(new Event("input", { bubbles: true }));
  };
  const row = (part, index) => {
    const remove = button(".remove", "×", () =>
      change(
        readAll().filter((_, at) => at !== index),
        () => add,
      ),
    );
    remove.setAttribute("aria-label", `Remove row ${index + 1} of ${labelOf(path)}`);
    return element("div.row", { "data-path": `${path}[${index}]` }, part.node, remove);
  };
  const add = button(".small", "Add a row", () =>
    change([...readAll(), undefined], () => rows.lastChild.querySelector("input, select")),
  );
  show(values);
  return { node: element("div", {}, rows, add), read: () => (parts.length ? readAll() : undefined) };
}
