// Dialogs with a form: a button with data-open shows one, and a refusal is shown inside it.

document.addEventListener("click", ({ target }) => {
  if ("close" in target.dataset) target.closest("dialog").close();
  const dialog = document.getElementById(target.dataset.open);
  if (!dialog) return;
  const form = dialog.querySelector("form");
  form.reset();
  form.querySelector("[role=alert]").textContent = "";
  for (const [name, value] of Object.entries(JSON.parse(target.dataset.values ?? "{}")))
    form.elements[name].value = value ?? "";
  dialog.showModal();
});

export function onSubmit(id, act) {
  const form = document.querySelector(`#${id} form`);
  form?.addEventListener("submit", async (event) => {
    event.preventDefault();
    event.submitter.disabled = true;
    try {
      await act(Object.fromEntries(new FormData(form)));
      form.closest("dialog").close();
    } catch (error) {
      form.querySelector("[role=alert]").textContent = error.message;
    } finally {
      event.submitter.disabled = false;
    }
  });
}
