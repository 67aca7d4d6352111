// Starting a study from a table: a preview that follows the dialog, then one request that stores all or nothing.

import { address, call } from "./api.js";
import { alertOf, onSubmit } from "./dialogs.js";
import { editInput } from "./input-editor.js";

const form = document.querySelector("#upload form");
const preview = document.getElementById("preview");
const order = document.getElementById("file-order");
let files = [];
let edits = {};
let nameTyped = false;
let latest = 0;

const split = (text, separator) =>
  text
    .split(separator)
    .map((it) => it.trim())
    .filter(Boolean);

function upload(changes = {}) {
  const { table, failure_value, column, curve, ...typed } = Object.fromEntries(new FormData(form));
  const lists = {
    failure_value: split(failure_value, /;|,\s/), // -99,9 is one number
    column: split(column, ","),
    curve: split(curve, ";"),
  };
  const body = new FormData();
  for (const file of files) body.append("table", file);
  body.append("choices", JSON.stringify({ ...typed, ...lists, edits, ...changes }));
  return body;
}

// The order tells which file holds the results, and a file picker gives no say in it.
function showFiles() {
  order.hidden = files.length < 2;
  order.querySelector("span").textContent = files.map((file) => file.name).join(", then ");
}

function startAfresh(chosen) {
  [files, edits] = [chosen, {}];
  if (!nameTyped) form.elements.name.value = "";
  showFiles();
}

async function showPreview() {
  if (!files.length) return;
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
  if (target.name === "table") startAfresh([...target.files]);
  showPreview();
});
order?.querySelector("button").addEventListener("click", () => {
  startAfresh([...files.slice(1), files[0]]);
  showPreview();
});
form?.addEventListener("reset", () => {
  nameTyped = false;
  startAfresh([]);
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
