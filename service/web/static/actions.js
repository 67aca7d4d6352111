// What an editor does to a study: the buttons and the dialogs of its page.

import { address, call, Unreachable } from "./api.js";
import { onSubmit } from "./dialogs.js";
import { editInput } from "./input-editor.js";
import { refresh } from "./live.js";

const main = document.querySelector("main");
const { study } = main.dataset;
const problem = document.getElementById("problem");
const api = (path) => address(`v1/studies/${study}${path && "/"}${path}`);
let busy = false;
let failure;

export function report(error) {
  failure = error;
  problem.textContent = error?.message ?? "";
}

problem.addEventListener("click", () => report());
document.addEventListener("reached", () => failure instanceof Unreachable && report());

async function change(method, url, body) {
  await call(method, url, body);
  await refresh();
}

main.addEventListener("click", async ({ target, detail: clicks }) => {
  const { patch, post, declare, body, input } = target.dataset;
  if (input) {
    editInput(JSON.parse(input), {
      preview: (one) => call("POST", address(`studies/${study}/input-preview`), one),
      save: (one) => change("PATCH", api(""), { inputs: [one] }),
    });
  }
  // The second click of a double click would land on the button's opposite: Resume in place of Pause.
  if (!body || busy || clicks > 1) return;
  busy = true;
  report();
  const url = declare ? address(`studies/${study}/${declare}`) : api(patch ?? post);
  await change(patch === undefined ? "POST" : "PATCH", url, JSON.parse(body)).catch(report);
  busy = false;
});

const numberOrNone = (text) => (text === "" ? null : Number(text));

// Only what was changed here is sent, so that a colleague's change to the rest stands.
onSubmit("aims", (fields, { changed }) =>
  change("PATCH", api(""), Object.fromEntries(changed.map((name) => [name, numberOrNone(fields[name])]))),
);
onSubmit("exclude", ({ run, reason, rerun }) =>
  change("PATCH", api("runs"), { ids: [Number(run)], excluded: true, reason: reason || null, rerun: Boolean(rerun) }),
);
onSubmit("opinion", async ({ method }) => {
  await change("POST", api("analyses"), { method });
  document.getElementById("opinions").scrollIntoView({ block: "nearest" });
});

// A PATCH would replace an output of the same name. `fields` gives the definition's own fields from the parent's.
async function addOutput({ name, of, target }, fields) {
  const { outputs } = await call("GET", api("definition"));
  name = name.trim();
  if (outputs.some((output) => output.name === name)) throw new Error(`An output named "${name}" exists.`);
  const parent = outputs.find((output) => output.name === of);
  await change("PATCH", api(""), { outputs: [{ name, of, target: Boolean(target), ...fields(parent) }] });
}

onSubmit("event", (form) => {
  if (!form.above && !form.below) throw new Error("Give a threshold: above, below or both.");
  return addOutput(form, () => ({ above: numberOrNone(form.above), below: numberOrNone(form.below) }));
});

const reduction = document.querySelector("#reduction form");
const needed = () => reduction.elements.reduce.selectedOptions[0].dataset.needs;
function showNeeded() {
  for (const field of reduction.querySelectorAll("[data-for]")) field.hidden = field.dataset.for !== needed();
}
reduction?.addEventListener("change", showNeeded);
reduction?.addEventListener("reset", () => setTimeout(showNeeded));

onSubmit("reduction", (form) =>
  addOutput(form, ({ axis }) => {
    // What is no number goes as it is, for the service to name.
    const number = (text) => (text.trim() === "" ? null : Number.isFinite(Number(text)) ? Number(text) : text.trim());
    const place = (text) => (typeof axis.values?.[0] === "string" ? text.trim() || null : number(text));
    const ends = [place(form.from) ?? axis.start ?? axis.values[0], place(form.to) ?? axis.stop ?? axis.values.at(-1)];
    const observed = form.observed
      .replace(/\r?\n$/, "")
      .split("\n")
      .map(number);
    const extra = { at: { at: place(form.at) }, observed: { observed } }[needed()];
    return { reduce: form.reduce, between: form.from || form.to ? ends : null, ...extra };
  }),
);

onSubmit("delete", async ({ name }) => {
  if (name.trim() !== study) throw new Error(`To delete it, type "${study}".`);
  await call("DELETE", api(""));
  location.replace(address(""));
});
