// Builds the tabs, and shows the one that the address names.

import { read } from "./api.js";
import { basketDesk } from "./desks/basket.js";
import { bookDesk } from "./desks/book.js";
import { calibrationDesk } from "./desks/calibration.js";
import { optionDesk } from "./desks/option.js";
import { storageDesk } from "./desks/storage.js";
import { element } from "./dom.js";
import { loadDocument } from "./forms/schema.js";

const READINESS_MS = 15000;

const main = document.querySelector("main");

function buildTabs() {
  const option = optionDesk();
  const calibration = calibrationDesk((body) => {
    location.hash = "option";
    showTab();
    option.price(body);
    sessionStorage.setItem("ticket", JSON.stringify(body));
    option.node.querySelector("[name='instrument.strike']").focus();
  });
  const desks = { option, basket: basketDesk(), calibration, book: bookDesk(), storage: storageDesk() };

  function showTab() {
    const chosen = Object.keys(desks).find((name) => location.hash === `#${name}`) ?? "option";
    for (const [name, desk] of Object.entries(desks)) desk.node.hidden = name !== chosen;
    for (const link of document.querySelectorAll("nav a"))
      link.ariaCurrent = link.hash === `#${chosen}` ? "page" : null;
  }

  for (const [name, desk] of Object.entries(desks)) desk.node.dataset.tab = name;
  main.append(...Object.values(desks).map((desk) => desk.node));
  addEventListener("hashchange", showTab);
  showTab();
  const fitted = sessionStorage.getItem("ticket"); // so that a reload does not swap the fit for the default model
  if (fitted) option.price(JSON.parse(fitted));
}

async function showReadiness() {
  const { workers } = await read("ready").catch(() => ({}));
  const light = document.getElementById("readiness");
  light.textContent = workers ? `${workers} ${workers === 1 ? "worker" : "workers"}` : "Not ready";
  light.classList.toggle("ready", Boolean(workers));
  setTimeout(showReadiness, READINESS_MS);
}

document.getElementById("access").addEventListener("submit", (event) => {
  event.preventDefault();
  main.querySelector(".desk:not([hidden]) form")?.requestSubmit();
});
showReadiness();
await loadDocument().then(buildTabs, (error) => {
  main.append(element("p.notice.bad", { role: "alert" }, `The forms could not be loaded. ${error.message}`));
});
