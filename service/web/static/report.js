import { Figures } from "./figures.js";

for (const part of document.querySelectorAll("[data-stem]")) {
  new Figures(part, part.dataset.stem).show(JSON.parse(part.querySelector(".figure-data").textContent));
}
