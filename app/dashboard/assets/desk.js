// What every tab has: a ticket to fill in, the state of its job, its results, and its requests as curl.

import { ProblemError } from "./api.js";
import { clearCharts } from "./charts/plot.js";
import { curlView } from "./curl.js";
import { button, element } from "./dom.js";
import { percent } from "./format.js";
import { clearErrors, showErrors } from "./forms/errors.js";
import { runJob } from "./jobs.js";

const UNITS = "Times are years from now, or dates. Rates and volatilities are decimals: 0.05, not 5.";

/** `work({run, show})` is one press of the button: `run(title, request)` gives a job, and `show` adds cards. */
export function createDesk({ action, invitation, fields, work }) {
  const submit = element("button.primary", {}, action);
  const cancel = button("", "Cancel", () => current.abort());
  const status = element("span.status", { role: "status" });
  const progress = element("progress", { "aria-label": "Progress" });
  const stage = element("p", { "aria-hidden": "true" });
  const pending = element("div.pending", {}, stage, progress);
  const hint = element("p.hint", { "aria-hidden": "true" }, UNITS);
  const actions = element("div.actions", {}, hint, element("div", {}, submit, cancel, status));
  const form = element(
    "form.ticket",
    { novalidate: true, "aria-label": action },
    element("div.entries", {}, fields),
    actions,
  );
  const alert = element("div", { role: "alert" });
  const outdated = element(
    "p.notice.outdated",
    { hidden: true },
    "The ticket has changed. These results are for the one before.",
  );
  const cards = element("div.cards", {}, element("p.invitation", {}, invitation));
  const requests = element("div");
  const log = element("section.card.wide", { hidden: true }, element("h2", {}, "As curl"), requests);
  const output = element("div.output", {}, alert, outdated, cards, pending, log);
  const node = element("section.desk", {}, form, output);
  let current = null;

  function report(text, share) {
    status.textContent = stage.textContent = text;
    progress.value = share;
  }

  function setBusy(isBusy, text) {
    if (!isBusy && document.activeElement === cancel) submit.focus();
    cancel.disabled = !isBusy;
    pending.hidden = !isBusy;
    report(text, 0);
    output.setAttribute("aria-busy", isBusy);
  }

  async function start(task = work) {
    current?.abort();
    const mine = (current = new AbortController());
    clearErrors(document.getElementById("access"));
    clearErrors(form);
    clearCharts(cards);
    for (const part of [alert, cards, requests]) part.replaceChildren();
    outdated.hidden = true;
    setBusy(true, "Sending");
    let ending = "Done";
    try {
      await task({
        run: (title, request) => run(title, request, mine),
        show: (...added) => current === mine && show(added),
      });
    } catch (error) {
      ending = error.name === "AbortError" ? "Cancelled" : "Failed";
      if (current === mine && ending === "Failed") explain(error);
    }
    if (current === mine) setBusy(false, ending);
  }

  async function run(title, request, mine) {
    mine.signal.throwIfAborted();
    requests.append(curlView(title, request, !requests.children.length));
    log.hidden = false;
    try {
      return await runJob(request, mine.signal, (job) => {
        if (current !== mine) return;
        report(`${title}: ${job.status === "running" ? percent(job.progress, 0) : job.status}`, job.progress);
      });
    } catch (error) {
      throw current === mine ? error : mine.signal.reason; // a later press has the page now
    }
  }

  function show(added) {
    const isFirst = !cards.children.length;
    cards.append(...added.filter(Boolean));
    if (isFirst) cards.firstChild.scrollIntoView({ block: "nearest" }); // on a narrow screen, results are below
  }

  function explain(error) {
    if (!(error instanceof ProblemError)) reportError(error);
    const { title, detail, status, errors = [] } = error.problem ?? { title: "The page failed", detail: String(error) };
    const lines = errors.length ? errors.map(({ field, message }) => `${field}: ${message}`) : [detail];
    alert.append(
      element(
        "div.notice.bad",
        {},
        element("strong", {}, title),
        lines.map((line) => element("p", {}, line)),
      ),
    );
    alert.scrollIntoView({ block: "nearest" });
    if (status === 401) showErrors(document.getElementById("access"), [{ field: "key", message: "enter a valid one" }]);
    else showErrors(form, errors);
  }

  form.addEventListener("submit", (event) => {
    event.preventDefault();
    start();
  });
  form.addEventListener("input", () => (outdated.hidden = cancel.disabled && !cards.querySelector(".card")));
  form.addEventListener("focusin", ({ target }) => {
    if (target.matches("input, select, textarea")) hint.textContent = target.getAttribute("aria-description");
  });
  setBusy(false, "");
  // `restore` shows earlier results, unless the user has already started something.
  return { node, start: () => start(), restore: (task) => current ?? start(task) };
}
