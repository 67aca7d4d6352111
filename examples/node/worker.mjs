// A whole study from Node 18 or newer, with no package. Start `gsa serve` first.
import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";

const studies = `${process.env.GSA_URL ?? "http://127.0.0.1:8000"}/v1/studies`;

// One key covers every try of a request, so a lost reply leases and stores nothing twice.
async function call(path, body) {
  const headers = { "Content-Type": "application/json", "Idempotency-Key": randomUUID() };
  if (process.env.GSA_TOKEN) headers.Authorization = `Bearer ${process.env.GSA_TOKEN}`;
  for (let tries = 0; tries < 30; tries++) {
    const request = { method: body ? "POST" : "GET", headers, body: JSON.stringify(body) };
    const reply = await fetch(studies + path, request).catch(() => null);
    if (reply?.ok) return reply.json();
    if (reply && reply.status !== 503) throw new Error((await reply.json()).detail);
    await sleep(1000);
  }
  throw new Error(`No answer from ${studies}`);
}

const simulate = ({ width, height }) => width * height;

await call("", {
  name: "node",
  inputs: [{ name: "width", lower: 0, upper: 1 }, { name: "height", lower: 1, upper: 3 }],
  outputs: ["area"],
  budget: 24,
});
for (;;) {
  const { state, runs, retry_after } = await call("/node/suggestions", { count: 4, worker: "node-example" });
  if (runs.length) {
    const results = runs.map(({ id, inputs }) => ({ id, inputs, outputs: { area: simulate(inputs) } }));
    await call("/node/results", { results });
  } else if (state === "finished") {
    break;
  } else {
    await sleep(1000 * (retry_after ?? 1));
  }
}
console.log(JSON.stringify((await call("/node/indices?wait=60")).outputs.area.total, null, 2));
