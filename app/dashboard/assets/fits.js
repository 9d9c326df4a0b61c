// The fits that this browser has made or opened: the latest of each underlying.

import { recall, save } from "./saved.js";

export const savedFits = async () => (await recall("fits")) ?? {};

/** From a calibration's result. One that names no underlying goes under the name of its file. */
export async function keepFit({ market, model, underlying, fit }, fileName) {
  const kept = { body: { market, model, ...(underlying && { underlying }) }, quality: fit?.quality, fileName };
  await save("fits", { ...(await savedFits()), [underlying ?? fileName]: kept });
  dispatchEvent(new Event("fits"));
}
