import { Figures } from "./figures.js";

for (const part of document.querySelectorAll("[data-stem]")) {
  const data = JSON.parse(document.getElementById(part.dataset.numbers).textContent);
  new Figures(part, part.dataset.stem).show({ ...data, axes: data.opening });
}
