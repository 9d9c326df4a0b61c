// Price, poll and calibrate through the generated TypeScript client. See docs/clients.md.
//
// node desk.mjs http://127.0.0.1:8000 examples/calibration/chain.csv

import { readFileSync } from "node:fs";
import { asForm, createClient, type Job, type Problem } from "meshprice-client";

const [baseUrl, chain] = process.argv.slice(2);
const key = process.env.MESHPRICE_KEY;
const client = createClient({ baseUrl, headers: key ? { Authorization: `Bearer ${key}` } : {} });

/** Polling gives a job of the kind that was submitted. */
async function resultOf<Kind extends Omit<Job, "result"> & { result: unknown }>({
  data: job,
  error,
}: {
  data?: Kind;
  error?: Problem;
}) {
  while (job?.status === "queued" || job?.status === "running") {
    const reply = await client.GET("/jobs/{id}", { params: { path: { id: job.id }, query: { wait: 10 } } });
    [job, error] = [reply.data as Kind | undefined, reply.error];
  }
  if (error) throw new Error(`${error.type}: ${error.detail}`);
  if (!job?.result) throw new Error(job?.error?.detail ?? "The job was cancelled.");
  return job.result as NonNullable<Kind["result"]>;
}

const params = { query: { wait: 0 } };
const upload = { file: new Blob([readFileSync(chain)]), model: "heston", exercise: "european" } as const;
const fit = await resultOf(await client.POST("/calibrate/file", { params, body: upload, bodySerializer: asForm }));

const { market, model } = fit;
const instrument = { type: "vanilla", right: "put", strike: 100, expiry: 0.5, exercise: "american" } as const;
const { price, converged } = await resultOf(
  await client.POST("/price", { params, body: { market, model, instrument } }),
);

// The fitted model's own volatilities, as quotes, lead back to it.
const quotes = fit.quotes.map(({ expiry, strike, model_vol }) => ({ expiry, strike, implied_vol: model_vol }));
const refit = await resultOf(await client.POST("/calibrate", { body: { market, model: { type: "heston" }, quotes } }));

const rho = [model, refit.model].map((each) => (each.type === "heston" ? each.rho : null));
console.log(JSON.stringify({ price, converged, rho }));
