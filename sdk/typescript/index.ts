import createFetchClient, { type ClientOptions } from "openapi-fetch";
import type { ChainUpload, CurveUpload, PositionUpload, paths } from "./schema.js";

export type * from "./schema.js";

/** A client whose routes, bodies and replies are typed. An API key goes in `headers`. */
export function createClient(options: ClientOptions) {
  return createFetchClient<paths>(options);
}

/** The `bodySerializer` for the routes that take a file. */
export function asForm(upload: ChainUpload | CurveUpload | PositionUpload): FormData {
  const form = new FormData();
  for (const [name, value] of Object.entries(upload)) {
    if (value !== undefined) form.append(name, value instanceof Blob ? value : String(value));
  }
  return form;
}
