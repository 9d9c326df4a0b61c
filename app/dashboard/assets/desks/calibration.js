// Fits a model to a chain file.

import { createDesk } from "../desk.js";
import { button } from "../dom.js";
import { keepFit } from "../fits.js";
import { dropZone } from "../forms/drop_zone.js";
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
  const sample = new File([exampleOf(route).file], "example.csv");
  const example = button(".small", "Try an example", () => zone.take([sample]));
  const hint = "CSV, TSV, xlsx or JSON, as downloaded or saved; one file or several.";
  const onFiles = () => desk.start();
  const zone = dropZone({ prompt: "Drop an option chain here", hint, multiple: true, onFiles }, example);

  async function work(session) {
    const file = zone.files();
    const { fitting, ...options } = form.read();
    const request = { route, form: { file, ...options, ...(fitting && { fitting: JSON.stringify(fitting) }) } };
    const job = await session.run("Fit", request);
    const fileName = file.map(({ name }) => name).join(", ");
    await save("fit", { fileName, job });
    await keepFit(job.result, fileName);
    await showFit(session, fileName, job, price);
  }

  const invitation =
    "Drop a chain file anywhere on this page: a Cboe or yfinance download, a plain table, or a matrix of volatilities.";
  const desk = createDesk({ action: "Fit", invitation, fields: [zone.node, form.node], work });
  zone.watch(desk.node);
  recall("fit").then((kept) => kept && desk.restore((session) => showFit(session, kept.fileName, kept.job, price)));
  return desk;
}
