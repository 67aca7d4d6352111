// One study's page: live figures, and the actions on the study.

import { address, call } from "./api.js";
import { onSubmit } from "./dialogs.js";
import { Figures } from "./figures.js";
import { keep, refresh } from "./live.js";

const main = document.querySelector("main");
const { study, output, stem } = main.dataset;
const figures = new Figures(main, stem);
const embedded = () => JSON.parse(document.querySelector(".figure-data").textContent);
const api = (path = "") => address(`v1/studies/${study}${path}`);
const selects = [...document.querySelectorAll("#design select")];
const chosenAxes = () => Object.fromEntries(selects.filter((it) => it.dataset.chosen).map((it) => [it.name, it.value]));

function offerAxes(inputs) {
  selects.forEach((select, at) => {
    const names = inputs.map(({ name }) => name);
    const value = select.dataset.chosen && names.includes(select.value) ? select.value : names[at];
    if (JSON.stringify([...select.options].map((it) => it.value)) !== JSON.stringify(names)) {
      select.replaceChildren(...names.map((name) => new Option(name, name)));
    }
    select.value = value;
    select.closest("label").hidden = names.length < 3;
  });
}

// The figures of the runs cost the service more, so they follow the page, with a rest after each request.
let fetched;
let notBefore = 0;
async function fetchRunFigures() {
  const { version } = embedded();
  const start = performance.now();
  if (start < notBefore || fetched === version) return;
  notBefore = Infinity;
  try {
    const data = await call("GET", address(`studies/${study}/figures`, { output }));
    fetched = version;
    offerAxes(data.inputs);
    document.getElementById("sampled").textContent = data.sampled;
    figures.show({ ...data, ...chosenAxes() });
  } catch (error) {
    for (const note of main.querySelectorAll("figure:not([data-state]) .absent")) note.textContent = error.message;
  } finally {
    const end = performance.now();
    notBefore = end + Math.min(60000, 4 * (end - start));
  }
}

async function change(path, body) {
  await call("PATCH", api(path), body);
  await refresh();
}

main.addEventListener("click", async (event) => {
  const { patch, path, page } = event.target.dataset;
  if (patch === undefined && page === undefined) return;
  event.preventDefault();
  const problem = document.getElementById("problem");
  problem.textContent = "";
  if (page !== undefined) history.replaceState(null, "", event.target.href);
  await (patch ? change(path, JSON.parse(patch)) : refresh()).catch((error) => (problem.textContent = error.message));
});

main.addEventListener("change", ({ target }) => {
  if (target.id === "output") location.search = new URLSearchParams({ output: target.value });
  if (!selects.includes(target)) return;
  selects.forEach((select) => (select.dataset.chosen = "yes"));
  figures.show(chosenAxes());
});

const numberOrNone = (text) => (text === "" ? null : Number(text));
onSubmit("aims", ({ budget, precision }) =>
  change("", { budget: numberOrNone(budget), precision: numberOrNone(precision) }),
);
onSubmit("exclude", ({ run, reason, rerun }) =>
  change("/runs", { ids: [Number(run)], excluded: true, reason: reason || null, rerun: Boolean(rerun) }),
);
onSubmit("opinion", async ({ method }) => {
  await call("POST", api("/analyses"), { method });
  await refresh();
  document.getElementById("opinions").scrollIntoView({ block: "nearest" });
});

document.addEventListener("refreshed", () => figures.show(embedded()));
figures.show(embedded());
fetchRunFigures();
keep(async () => {
  const now = await call("GET", address(`studies/${study}/version`)).catch(() => ({}));
  if (now.version !== embedded().version) await refresh();
  fetchRunFigures();
});
