// A request as a command for a POSIX shell.

import { address, apiKey } from "./api.js";
import { button, element } from "./dom.js";
import { partsOf } from "./jobs.js";

const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

function command({ route, body, form }) {
  const lines = [`curl ${quoted(address(`${route}?wait=60`))}`];
  if (apiKey()) lines.push('-H "Authorization: Bearer $MESHPRICE_KEY"');
  for (const [name, value] of partsOf(form ?? {})) lines.push(formPart(name, value));
  if (!body) return lines.join(" \\\n  ");
  // On standard input, as a fitted surface is longer than an argument may be.
  const parts = Object.entries(body).map(([name, part]) => `${JSON.stringify(name)}: ${JSON.stringify(part)}`);
  return `${lines.join(" ")} --data-binary @- <<'JSON'\n{${parts.join(",\n ")}}\nJSON`;
}

/** With -F, curl would read a value that starts with @ or < from a file, and cut a file's name at a semicolon. */
function formPart(name, value) {
  if (value instanceof File) return `-F ${quoted(`${name}=@"${value.name.replace(/["\\]/g, "\\$&")}"`)}`;
  return `--form-string ${quoted(`${name}=${value}`)}`;
}

export function curlView(title, request, isOpen) {
  const text = element("pre", { tabindex: 0 }, command(request));
  const copy = button(".small", "Copy", async () => {
    getSelection().selectAllChildren(text);
    // The clipboard's own interface needs https or localhost.
    await (navigator.clipboard?.writeText(`${text.textContent}\n`) ?? document.execCommand("copy"));
    copy.textContent = "Copied";
  });
  const summary = element("summary", {}, title, element("code", {}, `POST /${request.route}`));
  return element("details.curl", { open: isOpen }, summary, element("div", {}, text, copy));
}
