// Calls to the service. Addresses are relative, so that the pages work under any prefix.

const root = new URL("..", import.meta.url);

export class Unreachable extends Error {
  message = "The service cannot be reached.";
}

export function address(path, query = []) {
  const url = new URL(path, root);
  url.search = new URLSearchParams(query);
  return url;
}

// Sends a form as it is and anything else as JSON. A refusal is thrown, in the service's words.
export async function call(method, url, body, signal) {
  const json = body !== undefined && !(body instanceof FormData);
  const headers = json ? { "Content-Type": "application/json" } : {};
  let reply;
  try {
    reply = await fetch(url, { method, headers, signal, body: json ? JSON.stringify(body) : body });
  } catch {
    throw new Unreachable();
  }
  const answer = await reply.json().catch(() => ({}));
  if (reply.ok) return answer;
  throw Object.assign(new Error(answer.detail ?? `The service answered ${reply.status}.`), { status: reply.status });
}
