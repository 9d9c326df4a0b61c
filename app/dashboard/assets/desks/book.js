// Values a position file under the fits that the user picks.

import { createDesk } from "../desk.js";
import { button, element } from "../dom.js";
import { keepFit, savedFits } from "../fits.js";
import { words } from "../format.js";
import { labelled } from "../forms/controls.js";
import { dropZone } from "../forms/drop_zone.js";
import { requestForm } from "../forms/form.js";
import { exampleOf, named } from "../forms/schema.js";
import { showRisk } from "./risk.js";

const route = "risk/file";
const GRID = { spot_shifts: "-10% -5% -2% 0 2% 5% 10%", vol_shifts: "-5% 0 5%", days: "0 1" };

/** A box to tick for each saved fit, and a way to open more. */
function fitChoices() {
  const list = element("div.choices");
  const opener = element("input", { type: "file", multiple: true, accept: ".json", onchange: open });
  const fault = element("div", { role: "alert" });
  let boxes = [];

  async function open() {
    fault.replaceChildren();
    for (const file of opener.files) {
      const found = await file.text().then(JSON.parse).catch(() => null);
      const fit = found?.result ?? found;
      if (fit?.market && fit?.model?.type) await keepFit(fit, file.name);
      else fault.append(element("p.error", {}, `${file.name} has no market and model. Open a calibration's JSON.`));
    }
  }

  async function refresh() {
    const unticked = new Set(boxes.filter(({ box }) => !box.checked).map(({ name }) => name));
    boxes = Object.entries(await savedFits()).map(([name, { body, quality }]) => {
      const box = element("input", { type: "checkbox", checked: !unticked.has(name) });
      const day = body.market.valuation_date?.slice(0, 10);
      const about = [name, words(body.model.type), `spot ${body.market.spot}`, day, quality && `${quality} fit`];
      return { name, box, body, node: element("label", {}, box, about.filter(Boolean).join(" · ")) };
    });
    const none = element("p.note", {}, "Fit a chain on the Calibration tab, or open a saved fit.");
    list.replaceChildren(...(boxes.length ? boxes.map(({ node }) => node) : [none]));
  }

  addEventListener("fits", refresh);
  refresh();
  const more = labelled(opener, "using", "The JSON of a calibration, for each underlying.");
  const node = element("fieldset", {}, element("legend", {}, "Fits"), list, more, fault);
  return { node, read: () => boxes.filter(({ box }) => box.checked).map(({ body }) => JSON.stringify(body)) };
}

export function bookDesk() {
  const { file, using, previous, ...options } = named("PositionUpload").properties;
  const form = requestForm({ properties: options }, Object.keys({ ...GRID, ...options }), GRID);
  const fits = fitChoices();
  const yesterday = element("input", { type: "file", multiple: true, accept: ".json" });
  const sample = new File([exampleOf(route).file], "example.csv");
  const example = button(".small", "Try an example", () => zone.take([sample]));
  const hint = "A book of trades or a broker's positions, as it was saved.";
  const zone = dropZone({ prompt: "Drop a position file here", hint, onFiles: () => desk.start() }, example);

  async function work(session) {
    const [file] = zone.files();
    const using = file.name === sample.name && file.size === sample.size ? exampleOf(route).using : fits.read();
    const request = { route, form: { file, using, previous: [...yesterday.files], ...form.read() } };
    await showRisk(session, file.name, await session.run("Value", request));
  }

  const explain = labelled(yesterday, "previous", "Yesterday's fits, to explain the change in value.");
  const scenarios = element("fieldset", {}, element("legend", {}, "Scenarios"), form.node, explain);
  const fields = [zone.node, fits.node, scenarios];
  const invitation = "Fit a chain for each underlying, and then drop a position file anywhere on this page.";
  const desk = createDesk({ action: "Value", invitation, fields, work });
  zone.watch(desk.node);
  return desk;
}
