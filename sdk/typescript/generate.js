// Writes schema.ts from the OpenAPI document. The generator's command line would type an uploaded file as a string.
import { writeFileSync } from "node:fs";
import generate, { astToString } from "openapi-typescript";
import ts from "typescript";

const types = await generate(new URL("../openapi.json", import.meta.url), {
  defaultNonNullable: false, // a field with a default may be left out
  rootTypes: true,
  rootTypesNoSchemaPrefix: true,
  transform: (schema) => (schema.format === "binary" ? ts.factory.createTypeReferenceNode("Blob") : undefined),
});
writeFileSync(new URL("schema.ts", import.meta.url), astToString(types));
