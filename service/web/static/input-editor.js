// The dialog that changes one input's distribution, and shows what that would do before it is saved.

import { alertOf, onSubmit, open } from "./dialogs.js";

const TYPING_MS = 350;
const dialog = document.getElementById("input-editor");
const form = dialog?.querySelector("form");
const forms = JSON.parse(dialog?.dataset.forms ?? "{}");
const part = (name) => form.querySelector(`.${name}`);
let original, actions, timer;
let latest = 0;

// `preview` and `save` take the input's new definition. `preview` answers with a histogram and a sentence.
export function editInput(input, { preview, save }) {
  [original, actions] = [input, { preview, save }];
  form.querySelector("h2").textContent = input.name;
  part("drawing").replaceChildren();
  open(dialog, { distribution: input.distribution, unit: input.unit });
  showFields();
  showPreview();
}

// A start for a distribution of another kind, from what the present one implies.
function carriedOver() {
  const [lower, upper] = original.implied?.range ?? [];
  const { mean, median } = original.implied ?? {};
  const round = (value) => (Number.isFinite(value) ? Number(value.toPrecision(4)) : undefined);
  const guesses = { lower, upper, mean, mode: median, value: median, std: (upper - lower) / 4 };
  return { ...Object.fromEntries(Object.entries(guesses).map(([name, value]) => [name, round(value)])), ...original };
}

function showFields() {
  const distribution = form.elements.distribution.value;
  const { about, fields } = forms[distribution];
  const same = distribution === original.distribution;
  part("about").textContent = about;
  part("parameters").replaceChildren(
    ...fields.map(({ name, required, list }) => {
      const value = same ? original[name] : required ? carriedOver()[name] : undefined;
      const field = document.createElement(list ? "textarea" : "input");
      Object.assign(field, {
        name: `parameter-${name}`,
        required,
        value: list ? (value ?? []).join("\n") : (value ?? ""),
      });
      if (list) Object.assign(field, { rows: 5, placeholder: "One on each line" });
      else if (name !== "value") Object.assign(field, { type: "number", step: "any" });
      if (!required) field.placeholder = "Optional";
      const label = document.createElement("label");
      label.append(name, field);
      return label;
    }),
  );
}

// What was there keeps its type: the label "1" is not the number 1. What is no number is left for the service to name.
function typed(text, earlier) {
  const kept = [earlier].flat().find((value) => value !== undefined && String(value) === text);
  return kept ?? (Number.isFinite(Number(text)) ? Number(text) : text);
}

function definition() {
  const { distribution, unit } = form.elements;
  const input = { name: original.name, distribution: distribution.value, unit: unit.value.trim() || undefined };
  for (const { name, list } of forms[distribution.value].fields) {
    const lines = form.elements[`parameter-${name}`].value.split("\n").filter((line) => line.trim());
    const values = lines.map((line) => typed(line.trim(), original[name]));
    if (values.length) input[name] = list ? values : values[0];
  }
  return input;
}

async function showPreview() {
  const mine = ++latest;
  const complete = [...form.elements].every((field) => field.validity.valid);
  const shown = complete ? await actions.preview(definition()).catch((error) => ({ error })) : {};
  if (mine !== latest) return;
  if (shown.histogram !== undefined) part("drawing").innerHTML = shown.histogram;
  part("drawing").classList.toggle("outdated", shown.histogram === undefined);
  part("effect").textContent = shown.effect ?? "";
  alertOf(form).textContent = shown.error?.message ?? "";
  form.querySelector(".primary").disabled = false;
}

form?.addEventListener("input", ({ target }) => {
  if (target.name === "distribution") showFields();
  latest++;
  form.querySelector(".primary").disabled = true; // until the editor has been shown what the change does
  clearTimeout(timer);
  timer = setTimeout(showPreview, TYPING_MS);
});

onSubmit("input-editor", () => actions.save(definition()));
