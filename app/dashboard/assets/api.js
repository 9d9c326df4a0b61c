// Calls the service. Paths are relative, so the page also works under a proxy's prefix.

const keyInput = document.getElementById("key");

/** A refusal, a failed job or a lost connection, as problem details. */
export class ProblemError extends Error {
  constructor(problem) {
    super(problem.detail);
    this.problem = problem;
  }
}

export const address = (path) => new URL(path, document.baseURI).href;

export const apiKey = () => keyInput.value.trim();

/** The reply if it is a success; else throws a ProblemError. */
export async function call(path, options = {}) {
  if (/[^ -~]/.test(apiKey())) {
    throw new ProblemError({ status: 401, title: "Bad API key", detail: "A key has ASCII characters only." });
  }
  const headers = { ...options.headers, ...(apiKey() && { Authorization: `Bearer ${apiKey()}` }) };
  const reply = await fetch(address(path), { ...options, headers }).catch((error) => {
    const detail = "The service could not be reached, or a file changed after it was chosen.";
    throw error.name === "AbortError" ? error : new ProblemError({ status: 503, title: "No reply", detail });
  });
  if (reply.ok) return reply;
  if (reply.headers.get("Content-Type")?.includes("problem+json")) throw new ProblemError(await reply.json());
  throw new ProblemError({ status: reply.status, title: `HTTP ${reply.status}`, detail: "A proxy may be at fault." });
}

export const read = async (path, options) => (await call(path, options)).json();

/** The data of each server-sent event. An EventSource could not send the key. */
export async function* events(path, signal) {
  const reader = (await call(path, { signal })).body.pipeThrough(new TextDecoderStream()).getReader();
  let partial = "";
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    const lines = chunk.value.split("\n");
    lines[0] = partial + lines[0];
    partial = lines.pop();
    for (const line of lines) if (line.startsWith("data:")) yield JSON.parse(line.slice(5));
  }
}
