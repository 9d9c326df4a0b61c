// Fits a model to a chain file.

import { ProblemError } from "../api.js";
import { createDesk } from "../desk.js";
import { button, element } from "../dom.js";
import { labelled } from "../forms/controls.js";
import { requestForm } from "../forms/form.js";
import { exampleOf, named, variantsOf } from "../forms/schema.js";
import { recall, save } from "../saved.js";
import { showFit } from "./fit.js";

const route = "calibrate/file";

/** The upload's own fields, with a choice and a form where it takes free text and JSON. */
function optionsForm() {
  const { file, ...options } = named("ChainUpload").properties;
  const { model, fitting } = named("CalibrationRequest").properties;
  const properties = {
    ...options,
    model: { enum: Object.keys(variantsOf(model)), description: "The model to fit." },
    fitting,
  };
  const names = new Set([
    "model",
    "spot",
    "rate",
    "dividend_yield",
    "exercise",
    "valuation_date",
    ...Object.keys(options),
  ]);
  return requestForm({ properties, required: ["model"] }, [...names], { model: "vol_surface" });
}

/** `price(body)` takes a fit on to the option's ticket. */
export function calibrationDesk(price) {
  const form = optionsForm();
  const picker = element("input", { type: "file", multiple: true, onchange: () => picker.files.length && desk.start() });
  const example = button(".small", "Try an example", () => fit([new File([exampleOf(route).file], "example.csv")]));
  const zone = element(
    "div.drop-zone",
    {},
    labelled(picker, "file", "CSV, TSV, xlsx or JSON, as downloaded or saved; one file or several."),
    example,
  );
  zone.prepend(element("p", {}, "Drop an option chain here"));

  function fit(files) {
    const transfer = new DataTransfer();
    for (const file of files) transfer.items.add(file);
    picker.files = transfer.files;
    desk.start();
  }

  async function work(session) {
    const file = [...picker.files];
    if (!file.length)
      throw new ProblemError({
        title: "No file",
        errors: [{ field: "file", message: "is required; choose or drop one" }],
      });
    const { fitting, ...options } = form.read();
    const request = { route, form: { file, ...options, ...(fitting && { fitting: JSON.stringify(fitting) }) } };
    const job = await session.run("Fit", request);
    const fileName = file.map(({ name }) => name).join(", ");
    await save("fit", { fileName, job });
    await showFit(session, fileName, job, price);
  }

  const invitation =
    "Drop a chain file anywhere on this page: a Cboe or yfinance download, a plain table, or a matrix of volatilities.";
  const desk = createDesk({ action: "Fit", invitation, fields: [zone, form.node], work });
  for (const name of ["dragover", "dragleave", "drop"]) {
    desk.node.addEventListener(name, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      zone.classList.toggle("active", name === "dragover");
      if (name === "drop") fit([...event.dataTransfer.files]);
    });
  }
  recall("fit").then((kept) => kept && desk.restore((session) => showFit(session, kept.fileName, kept.job, price)));
  return desk;
}
