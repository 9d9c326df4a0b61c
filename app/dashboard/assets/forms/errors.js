// Puts each of a problem's errors beside the field that it names.

import { element, newId } from "../dom.js";
import { labelOf } from "./layout.js";

export function clearErrors(root) {
  for (const message of root.querySelectorAll(".error")) message.remove();
  for (const input of root.querySelectorAll("[aria-describedby]")) {
    input.removeAttribute("aria-invalid");
    input.removeAttribute("aria-describedby");
  }
}

/** Moves the focus to the first field at fault. */
export function showErrors(root, errors) {
  for (const error of errors) show(root, error);
  root.querySelector("[aria-describedby]")?.focus();
}

function show(root, { field, message }) {
  // `model.vols[1][2]` has no input of its own, so it goes to `model.vols`.
  const holds = ({ dataset }) =>
    field === dataset.path || [".", "["].some((mark) => field.startsWith(dataset.path + mark));
  const holder = [...root.querySelectorAll("[data-path]")].findLast(
    (node) => holds(node) && !node.closest("[hidden]:not(.desk)"),
  );
  if (!holder) return;
  for (let fold = holder.closest("details"); fold; fold = fold.parentElement.closest("details")) fold.open = true;
  const text = `${field === holder.dataset.path ? labelOf(field) : field}: ${message}`;
  const note = element("p.error", { id: newId() }, text);
  const isInput = holder.matches(".field");
  // In a grid, a message takes a line of its own, under the row of its field.
  const row = [...holder.parentElement.children].filter(({ offsetTop }) => offsetTop === holder.offsetTop);
  if (isInput) row.at(-1).after(note);
  else holder.append(note);
  const input = holder.querySelector("input, select, textarea, button");
  if (isInput) input.setAttribute("aria-invalid", "true");
  input.setAttribute("aria-describedby", note.id);
}
