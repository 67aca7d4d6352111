// The list of studies, and starting one from a table.

import { address, call } from "./api.js";
import { onSubmit } from "./dialogs.js";
import { keep, refresh } from "./live.js";

const form = document.querySelector("#upload form");
const each = (key, text) =>
  text
    .split(",")
    .map((item) => [key, item.trim()])
    .filter(([, item]) => item);
const reading = ({ ignore, failure_value, sheet, decimal }) => [
  ...each("ignore", ignore),
  ...Object.entries({ failure_value, sheet, decimal }),
];

function draft(fields) {
  const columns = [...each("output", fields.output), ...each("input", fields.input)];
  const query = [...reading(fields), ...columns, ["name", fields.name], ["explain", true]];
  return call("POST", address("v1/drafts", query), fields.table);
}

function describe({ study, rows, left_out, notes }) {
  const few = (items) => items.slice(0, 30).join(", ") + (items.length > 30 ? ` and ${items.length - 30} more` : "");
  const terms = {
    Rows: rows.toLocaleString("en"),
    Outputs: few(study.outputs.map(({ name }) => name)),
    Inputs: few(study.inputs.map(({ name, distribution }) => `${name} (${distribution})`)),
    "Left out": few(Object.entries(left_out).map(([name, reason]) => `${name} (${reason})`)),
    Notes: notes.join(" "),
  };
  const element = (tag, textContent) => Object.assign(document.createElement(tag), { textContent });
  return Object.entries(terms).flatMap(([term, text]) => (text ? [element("dt", term), element("dd", text)] : []));
}

let latest = 0;
form?.addEventListener("change", async () => {
  const [file] = form.elements.table.files;
  if (!file) return;
  form.elements.name.value ||= file.name
    .replace(/\.\w+$/, "")
    .replace(/[^\w.-]+/g, "-")
    .slice(0, 64);
  const mine = ++latest;
  const [terms, problem] = await draft(Object.fromEntries(new FormData(form))).then(
    (found) => [describe(found), ""],
    (error) => [[], error.message],
  );
  if (mine !== latest) return;
  form.querySelector("dl").replaceChildren(...terms);
  form.querySelector("[role=alert]").textContent = problem;
});
form?.addEventListener("reset", () => form.querySelector("dl").replaceChildren());

onSubmit("upload", async (fields) => {
  const { study } = await draft(fields);
  await call("POST", address("v1/studies"), study);
  await call("POST", address(`v1/studies/${study.name}/imports`, reading(fields)), fields.table);
  location.assign(address(`studies/${study.name}`));
});

document.getElementById("own-address")?.replaceChildren(address("").href.replace(/\/$/, ""));
keep(refresh);
