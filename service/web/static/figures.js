// Fills each <figure data-figure> under an element, and keeps it right as data, width and colour scheme change.

import { groups, history, indices, pairs, precision } from "./index-figures.js";
import { colours, plot } from "./plot.js";
import { design, distribution, effects, leftOut } from "./run-figures.js";

// Each figure, and the key of the data that it waits for.
const FIGURES = {
  indices: [indices, "leading"],
  groups: [groups, "groups"],
  pairs: [pairs, "second"],
  history: [history, "history"],
  precision: [precision, "widths"],
  effects: [effects, "runs"],
  distribution: [distribution, "runs"],
  "left-out": [leftOut, "runs"],
  design: [design, "runs"],
};

export class Figures {
  #data = {};
  #drawn = new WeakMap();
  #queue = new Promise((start) => (window.Plotly ? start() : addEventListener("load", start)));

  // `stem` starts the name of a downloaded figure's file.
  constructor(root, stem) {
    this.root = root;
    new ResizeObserver(() => this.show()).observe(root);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.show());
    root.addEventListener("click", ({ target }) => {
      const format = target.dataset.save;
      const figure = target.closest("figure");
      if (!format) return;
      const element = figure.querySelector(".plot");
      const { width, height } = element.layout;
      const options = { format, width, height, scale: format === "png" ? 3 : 1 };
      Plotly.downloadImage(element, { ...options, filename: `${stem}-${figure.dataset.figure}` });
    });
  }

  show(news = {}) {
    Object.assign(this.#data, news);
    this.#queue = this.#queue.then(() => this.#drawAll()).catch(reportError);
    return this.#queue;
  }

  async #drawAll() {
    const colour = colours();
    for (const figure of this.root.querySelectorAll("[data-figure]")) {
      const [build, needs] = FIGURES[figure.dataset.figure];
      const element = figure.querySelector(".plot");
      const width = element.parentElement.clientWidth;
      if (!(needs in this.#data) || !width) continue;
      const built = build(this.#data, colour, width);
      const signature = JSON.stringify([built, width, colour]);
      if (this.#drawn.get(figure) === signature) continue;
      this.#drawn.set(figure, signature);
      const absent = typeof built === "string";
      figure.querySelector(".absent").textContent = absent ? built : "";
      figure.dataset.state = absent ? "absent" : "drawn";
      if (absent) Plotly.purge(element);
      else await plot(element, built, colour, width);
      await new Promise((resume) => setTimeout(resume)); // let the page answer the reader between figures
    }
  }
}
