import { showCalibration } from "./calibration-figures.js";
import { Figures } from "./figures.js";

for (const part of document.querySelectorAll("[data-stem]")) {
  const data = JSON.parse(document.getElementById(part.dataset.numbers).textContent);
  if (part.querySelector("#calibration-numbers")) showCalibration(data.calibration);
  new Figures(part, part.dataset.stem).show({ ...data, axes: data.opening });
}
