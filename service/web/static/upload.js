// Starting a study from a table: a preview that follows the dialog, then one request that stores all or nothing.

import { address, call } from "./api.js";
import { alertOf, onSubmit } from "./dialogs.js";
import { editInput } from "./input-editor.js";

const form = document.querySelector("#upload form");
const preview = document.getElementById("preview");
let edits = {};
let nameTyped = false;
let latest = 0;

// Names are separated by commas. One that holds a comma goes in double quotes.
const listed = (text) =>
  (text.match(/\s*"[^"]*"|[^,]+/g) ?? []).map((it) => it.trim().replace(/^"(.*)"$/, "$1")).filter(Boolean);

function upload(changes = {}) {
  const { name, output, input, ignore, failure_value, sheet, decimal } = Object.fromEntries(new FormData(form));
  const choices = {
    name,
    output: listed(output),
    input: listed(input),
    ignore: listed(ignore),
    failure_value: failure_value
      .split(/;|,\s/)
      .map((it) => it.trim())
      .filter(Boolean), // -99,9 is one number
    sheet,
    decimal,
    edits,
  };
  const body = new FormData();
  for (const file of form.elements.table.files) body.append("table", file);
  body.append("choices", JSON.stringify({ ...choices, ...changes }));
  return body;
}

async function showPreview() {
  if (!form.elements.table.files.length) return;
  const mine = ++latest;
  preview.ariaBusy = "true";
  const failed = (error) => ({ html: "", problem: error.message });
  const { name, html, problem } = await call("POST", address("uploads/preview"), upload()).catch(failed);
  if (mine !== latest) return;
  if (name && !nameTyped) form.elements.name.value = name;
  const top = preview.querySelector(".scroll")?.scrollTop;
  preview.innerHTML = html;
  preview.querySelector(".scroll")?.scrollTo(0, top);
  preview.ariaBusy = "false";
  alertOf(form).textContent = problem;
}

form?.addEventListener("input", ({ target }) => {
  if (target.name === "name") nameTyped = target.value !== "";
});
form?.addEventListener("change", ({ target }) => {
  if (target.name === "table") {
    edits = {};
    if (!nameTyped) form.elements.name.value = "";
  }
  showPreview();
});
form?.addEventListener("reset", () => {
  [edits, nameTyped] = [{}, false];
  latest++;
  preview.replaceChildren();
});

preview?.addEventListener("click", ({ target }) => {
  const { input, failureValue } = target.dataset;
  if (failureValue) {
    const field = form.elements.failure_value;
    field.value = [field.value, failureValue].filter(Boolean).join("; ");
    field.closest("details").open = true;
    showPreview();
  }
  if (!input) return;
  editInput(JSON.parse(input), {
    preview: (one) =>
      call("POST", address("uploads/input-preview", { input: one.name }), upload({ edits: { [one.name]: one } })),
    save: async (one) => {
      await call("POST", address("uploads/input-preview", { input: one.name }), upload({ edits: { [one.name]: one } }));
      edits = { ...edits, [one.name]: one };
      showPreview();
    },
  });
});

onSubmit("upload", async (_, { signal }) => {
  const { name } = await call("POST", address("uploads"), upload(), signal);
  location.assign(address(`studies/${name}`));
});
