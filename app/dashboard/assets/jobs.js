// Submits a request and follows its job to the end.

import { ProblemError, call, events, read } from "./api.js";

const RETRY_MS = 2000;

const hasEnded = (job) => !["queued", "running"].includes(job.status);

/** The job once it is done. `request` is {route, body} or {route, form}. Aborting the signal cancels the job. */
export async function runJob(request, signal, onProgress) {
  signal.throwIfAborted();
  // The submission itself is never aborted: without its reply, there would be no id to cancel.
  let job = await read(`${request.route}?wait=0`, { method: "POST", ...payload(request) });
  try {
    while (!hasEnded(job)) job = await follow(job, signal, onProgress);
    signal.throwIfAborted();
  } finally {
    if (signal.aborted && !hasEnded(job)) await call(`jobs/${job.id}`, { method: "DELETE" });
  }
  if (job.status === "cancelled") throw new DOMException("The job was cancelled.", "AbortError");
  if (job.status === "failed") throw new ProblemError(job.error);
  return job;
}

/** A list stands for a field that is repeated. */
export const partsOf = (form) => Object.entries(form).flatMap(([name, all]) => [all].flat().map((one) => [name, one]));

/** The options of `fetch` that carry a request. */
export function payload({ body, form }) {
  if (body) return { body: JSON.stringify(body), headers: { "Content-Type": "application/json" } };
  const parts = new FormData();
  for (const [name, value] of partsOf(form)) parts.append(name, value);
  return { body: parts };
}

/** The job as last seen, when its stream ends. A job outlives a restart of the service, so that is waited out. */
async function follow(job, signal, onProgress) {
  onProgress(job);
  try {
    for await (job of events(`jobs/${job.id}/events`, signal)) onProgress(job);
  } catch (error) {
    const status = error.problem?.status ?? 503;
    if (signal.aborted || (status < 500 && status !== 429)) throw error;
  }
  if (!hasEnded(job)) {
    onProgress({ ...job, status: "reconnecting" });
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
  return job;
}
