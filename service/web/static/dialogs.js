// Dialogs with a form: a button with data-open shows one, and a refusal is shown inside it.

const opened = new WeakMap();

export const alertOf = (form) => form.querySelector("[role=alert]");

export function open(dialog, values = {}) {
  const form = dialog.querySelector("form");
  form.reset();
  alertOf(form).textContent = "";
  for (const [name, value] of Object.entries(values)) form.elements[name].value = value ?? "";
  opened.set(form, Object.fromEntries(new FormData(form)));
  dialog.showModal();
}

document.addEventListener("click", ({ target }) => {
  if ("close" in target.dataset) target.closest("dialog").close();
  const dialog = document.getElementById(target.dataset.open);
  if (dialog) open(dialog, JSON.parse(target.dataset.values ?? "{}"));
});

// `act` gets the fields, the names of those that the user changed, and a signal that closing the dialog aborts.
export function onSubmit(id, act) {
  const dialog = document.getElementById(id);
  const form = dialog?.querySelector("form");
  let request;
  dialog?.addEventListener("close", () => request?.abort());
  form?.addEventListener("submit", async (event) => {
    event.preventDefault();
    const fields = Object.fromEntries(new FormData(form));
    const changed = Object.keys(fields).filter((name) => fields[name] !== opened.get(form)[name]);
    const { signal } = (request = new AbortController());
    event.submitter.disabled = true;
    try {
      await act(fields, { changed, signal });
      if (!signal.aborted) dialog.close();
    } catch (error) {
      if (!signal.aborted) alertOf(form).textContent = error.message;
    } finally {
      event.submitter.disabled = false;
    }
  });
}
