// Calls to the service. Addresses are relative, so that the pages work under any prefix.

const root = new URL("..", import.meta.url);

export function address(path, query = []) {
  const url = new URL(path, root);
  url.search = new URLSearchParams(query);
  return url;
}

// Sends a file as it is and anything else as JSON. A refusal is thrown, in the service's words.
export async function call(method, url, body) {
  const json = body !== undefined && !(body instanceof Blob);
  const headers = json ? { "Content-Type": "application/json" } : {};
  let reply;
  try {
    reply = await fetch(url, { method, headers, body: json ? JSON.stringify(body) : body });
  } catch {
    throw new Error("The service cannot be reached.");
  }
  const answer = await reply.json().catch(() => ({}));
  if (reply.ok) return answer;
  throw Object.assign(new Error(answer.detail ?? `The service answered ${reply.status}.`), { status: reply.status });
}
