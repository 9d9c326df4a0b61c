// The service's OpenAPI document, from which every form is built: a new model or field needs no change here.

import { read } from "../api.js";

let openapi;

export async function loadDocument() {
  openapi = await read("openapi.json");
}

export const named = (name) => openapi.components.schemas[name.split("/").pop()];

export const exampleOf = (route) => Object.values(openapi.paths[`/${route}`].post.requestBody.content)[0].example;

/** A schema with its reference followed, and without its choice of null. */
export function resolved(schema) {
  const { $ref, anyOf, ...own } = schema;
  if ($ref) return { ...named($ref), ...own };
  const choices = anyOf?.filter((choice) => choice.type !== "null");
  return choices?.length === 1 ? { ...resolved(choices[0]), ...own } : schema;
}

/** The entries of a list, or of a tuple. */
export const entryOf = (schema) => resolved(schema.items ?? schema.prefixItems[0]);

/** The members of a discriminated union, by their type. */
export const variantsOf = (schema) =>
  Object.fromEntries(schema.oneOf.map(resolved).map((variant) => [variant.properties.type.const, variant]));
