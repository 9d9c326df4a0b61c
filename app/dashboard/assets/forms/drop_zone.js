// A place to choose or drop files.

import { ProblemError } from "../api.js";
import { element } from "../dom.js";
import { labelled } from "./controls.js";

/** `onFiles()` follows each choice. `watch(node)` makes all of a node take drops. */
export function dropZone({ name = "file", prompt, hint, multiple = false, onFiles }, ...extras) {
  const picker = element("input", { type: "file", multiple, onchange: () => picker.files.length && onFiles() });
  const node = element("div.drop-zone", {}, element("p", {}, prompt), labelled(picker, name, hint), ...extras);

  function take(files) {
    const transfer = new DataTransfer();
    for (const file of multiple ? files : files.slice(0, 1)) transfer.items.add(file);
    picker.files = transfer.files;
    onFiles();
  }

  function watch(area) {
    for (const type of ["dragover", "dragleave", "drop"]) {
      area.addEventListener(type, (event) => {
        if (!event.dataTransfer.types.includes("Files")) return;
        event.preventDefault();
        node.classList.toggle("active", type === "dragover");
        if (type === "drop") take([...event.dataTransfer.files]);
      });
    }
  }

  function files() {
    if (picker.files.length) return [...picker.files];
    throw new ProblemError({ title: "No file", errors: [{ field: name, message: "is required; choose or drop one" }] });
  }

  return { node, take, watch, files };
}
