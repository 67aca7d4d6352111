import { Figures } from "./figures.js";

// The section on the runs has no numbers of its own, and takes those of the first output.
for (const part of document.querySelectorAll("[data-stem]")) {
  const numbers = part.querySelector(".figure-data") ?? document.querySelector(".figure-data");
  const data = JSON.parse(numbers.textContent);
  new Figures(part, part.dataset.stem).show({ ...data, axes: data.opening });
}
