// The fields of one request.

import { element } from "../dom.js";
import { record } from "./fields.js";
import { CONDITIONS } from "./layout.js";

/** Has the fields of `schema` that `names` lists, in that order. */
export function requestForm(schema, names, values) {
  const properties = Object.fromEntries(names.map((name) => [name, schema.properties[name]]));
  const node = element("div", { onchange: applyConditions });
  let fields;

  function applyConditions() {
    for (const [path, holds] of Object.entries(CONDITIONS)) {
      node.querySelector(`[data-path="${path}"]`)?.toggleAttribute("hidden", !holds(fields.read()));
    }
  }

  function fill(body) {
    fields = record({ ...schema, properties }, "", body, true);
    node.replaceChildren(fields.node);
    applyConditions();
  }

  fill(values);
  return { node, fill, read: () => fields.read() };
}
