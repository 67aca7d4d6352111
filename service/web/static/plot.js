// What all figures share: colours from the style sheet, safe labels, and the call to Plotly.

export function colours() {
  const style = getComputedStyle(document.documentElement);
  const named = (name) => style.getPropertyValue(`--${name}`).trim();
  const names = ["ink", "muted", "line", "card", "blue", "orange", "green", "pink", "sky", "red"];
  const colour = Object.fromEntries(names.map((name) => [name, named(name)]));
  return { ...colour, series: names.slice(4).map((name) => colour[name]) };
}

export const faded = (hex, opacity) =>
  `rgba(${[1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16)).join(",")},${opacity})`;

// Plotly reads tags in every label, so user text reaches it only through here.
export function label(text, most = 200) {
  const letters = [...String(text)];
  const tail = Math.floor(most / 3); // long names often differ only at the end
  const kept = letters.length > most ? [...letters.slice(0, most - tail - 1), "…", ...letters.slice(-tail)] : letters;
  return kept.join("").replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

// A name with its unit, to fit a length in pixels. The unit is the first to go.
export function titled({ name, unit }, pixels) {
  const most = Math.floor(pixels / 7.2);
  const withUnit = unit && most - unit.length - 3 >= Math.min(name.length, 16);
  return withUnit ? `${label(name, most - unit.length - 3)} (${label(unit)})` : label(name, most);
}

export const interval = ({ estimate, lower, upper }) =>
  `${estimate.toFixed(3)} (${lower.toFixed(3)} to ${upper.toFixed(3)})`;

export const digits = (value) => (typeof value === "number" ? String(Number(value.toPrecision(5))) : label(value, 40));

export function axis(colour, title, extra = {}) {
  return {
    title: title ? { text: title, standoff: 8, font: { size: 12, color: colour.muted } } : undefined,
    tickfont: { size: 11, color: colour.muted },
    gridcolor: colour.line,
    linecolor: colour.line,
    zeroline: false,
    automargin: true,
    exponentformat: "e",
    minorloglabels: "complete",
    ...extra,
  };
}

// An axis for an input, and the position of each of its values on it.
export function inputAxis(colour, input, pixels) {
  const title = titled(input, pixels);
  if (input.distribution !== "categorical") {
    const type = input.distribution === "loguniform" ? "log" : "linear";
    return {
      axis: axis(colour, title, { type, nticks: Math.max(4, Math.floor(pixels / 55)), tickangle: 0 }),
      place: (value) => value,
    };
  }
  const step = Math.ceil(input.values.length / Math.floor(pixels / 30));
  const tickvals = input.values.map((_, at) => at).filter((at) => at % step === 0);
  const ticktext = tickvals.map((at) => label(input.values[at], Math.floor(pixels / tickvals.length / 7.2)));
  const range = [-0.5, input.values.length - 0.5];
  return {
    axis: axis(colour, title, { tickvals, ticktext, range, tickangle: 0 }),
    place: (value) => input.values.indexOf(value),
  };
}

export function band(x, lower, upper, fill, extra = {}) {
  const outline = { x: [...x, ...x.toReversed()], y: [...upper, ...lower.toReversed()] };
  return { ...outline, mode: "none", fill: "toself", fillcolor: fill, hoverinfo: "skip", showlegend: false, ...extra };
}

export function errorBars(cells, color) {
  return {
    type: "data",
    array: cells.map((cell) => cell.upper - cell.estimate),
    arrayminus: cells.map((cell) => cell.estimate - cell.lower),
    color,
    thickness: 1.2,
    width: 3,
  };
}

export function plot(element, { traces, layout }, colour, width) {
  const shared = {
    width,
    height: 320,
    margin: { l: 8, r: 12, t: 8, b: 8 },
    paper_bgcolor: colour.card,
    plot_bgcolor: colour.card,
    font: { family: getComputedStyle(element).fontFamily, size: 12, color: colour.ink },
    legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom" },
    hovermode: "closest",
    hoverlabel: { bgcolor: colour.card, bordercolor: colour.muted, font: { color: colour.ink } },
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom", // a finger must scroll the page
    uirevision: "kept", // the reader's zoom outlasts new results
  };
  return Plotly.react(element, traces, { ...shared, ...layout }, { displayModeBar: false, showTips: false });
}
