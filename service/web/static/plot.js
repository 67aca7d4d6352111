// What all figures share: colours from the style sheet, safe labels, and the calls to Plotly.

const LETTER = 7; // pixels, at the size of a label
const LINE = 15;
const HUES = ["blue", "orange", "green", "pink", "sky", "red"];

// Where a figure is drawn. On `paper`, which is also a saved figure or the report, it is light and no name is cut.
export function viewOf(width, { paper }) {
  const probe = Object.assign(document.createElement("span"), { className: paper ? "paper" : "" });
  const style = getComputedStyle(document.body.appendChild(probe));
  const named = (name) => [name, style.getPropertyValue(`--${name}`).trim()];
  const colour = Object.fromEntries(["ink", "muted", "line", "edge", "card", ...HUES].map(named));
  const font = style.fontFamily;
  probe.remove();
  const height = paper ? 230 : 320; // three figures fit on a printed page
  return { width, height, paper, font, colour: { ...colour, series: HUES.map((name) => colour[name]) } };
}

export const faded = (hex, opacity) =>
  `rgba(${[1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16)).join(",")},${opacity})`;

// Plotly reads tags in every label, so user text reaches it only through here.
export const label = (text) => String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

// A label broken into lines of a length in pixels. On screen, a name of more than four lines loses its middle.
export function wrapped(text, pixels, { paper }) {
  const most = Math.max(6, Math.floor(pixels / LETTER));
  const lines = [""];
  for (const word of String(text).split(/(?<=[\s_/-])/)) {
    const letters = [...word];
    if (lines.at(-1) && [...(lines.at(-1) + word).trimEnd()].length > most) lines.push("");
    while (letters.length > most + 1) lines.splice(-1, 0, letters.splice(0, most).join(""));
    lines[lines.length - 1] += letters.join("");
  }
  const kept = paper || lines.length <= 4 ? lines : [...lines.slice(0, 2), "…", lines.at(-1)];
  return kept.map(label).join("<br>");
}

// The height in pixels of the tallest of these wrapped labels.
export const heightOf = (labels) => LINE * Math.max(1, ...labels.map((text) => text.split("<br>").length));

export const titled = ({ name, unit }, pixels, view) => wrapped(unit ? `${name} (${unit})` : name, pixels, view);

export const interval = ({ estimate, lower, upper }) =>
  `${estimate.toFixed(3)} (${lower.toFixed(3)} to ${upper.toFixed(3)})`;

export const percent = (share) => `${Number((100 * share).toPrecision(share > 0.99 ? 6 : 3))}%`;

export function extent(values) {
  const numbers = values.filter(Number.isFinite);
  return [numbers.reduce((a, b) => Math.min(a, b), Infinity), numbers.reduce((a, b) => Math.max(a, b), -Infinity)];
}

// Writes numbers with the digits that tell these values apart, however small their spread.
export function formatFor(values, least = 4) {
  const [low, high] = extent(values);
  const needed = high > low ? Math.ceil(Math.log10(Math.max(-low, high) / (high - low))) + least - 1 : 0;
  return (value) => {
    if (typeof value !== "number") return label(value);
    if (Number.isInteger(value) && Math.abs(value) < 1e9) return String(value);
    const rounded = Number(value.toPrecision(Math.min(16, Math.max(least, needed))));
    const plain = Math.abs(rounded) >= 1e-4 && Math.abs(rounded) < 1e9;
    return plain ? String(rounded) : rounded.toExponential().replace("e+", "e");
  };
}

export function axis({ colour }, title, extra = {}) {
  return {
    title: title ? { text: title, standoff: 8, font: { size: 12, color: colour.muted } } : undefined,
    tickfont: { size: 11, color: colour.muted },
    gridcolor: colour.line,
    linecolor: colour.line,
    zeroline: false,
    automargin: true,
    exponentformat: "e",
    minexponent: 5,
    minorloglabels: "complete",
    ...extra,
  };
}

// An axis with a row for each name, from the top down; and the height that a row needs.
export function rowAxis(view, names, least = 0) {
  const ticktext = names.map((name) => wrapped(name, Math.min(260, 0.36 * view.width), view));
  const ticks = { tickvals: names.map((_, at) => at), ticktext, tickfont: { size: 12, color: view.colour.ink } };
  const fixed = { ticklabelstandoff: 6, range: [names.length - 0.5, -0.5], showgrid: false, fixedrange: true };
  return { axis: axis(view, "", { ...ticks, ...fixed }), row: Math.max(least, heightOf(ticktext) + 8) };
}

// Ticks at whole numbers only, as many as there is room for.
function wholeTicks({ lower, upper }, pixels) {
  const least = ((upper - lower + 1) * (LETTER * String(upper).length + 14)) / pixels;
  const decade = 10 ** Math.max(0, Math.floor(Math.log10(least)));
  return { tick0: 0, dtick: decade * [1, 2, 5, 10].find((step) => step * decade >= least) };
}

// An axis of this length for an input, and the position of each of its values on it.
export function inputAxis(view, input, pixels, upright = false) {
  const title = titled(input, pixels, view);
  const nticks = Math.max(4, Math.floor(pixels / 55));
  if (input.distribution !== "categorical") {
    const type = input.distribution === "loguniform" ? "log" : "linear";
    const ticks = input.distribution === "integer" ? wholeTicks(input, pixels) : { nticks };
    return { axis: axis(view, title, { type, tickangle: 0, ...ticks }), place: (x) => x };
  }
  const step = Math.ceil(input.values.length / Math.floor(pixels / 18));
  const tickvals = input.values.map((_, at) => at).filter((at) => at % step === 0);
  const turned = !upright && pixels / tickvals.length < 90 && input.values.some((it) => String(it).length > 4);
  const room = upright ? Math.min(220, 0.33 * view.width) : turned ? 140 : pixels / tickvals.length - 8;
  const ticktext = tickvals.map((at) => wrapped(input.values[at], room, view));
  const range = [-0.5, input.values.length - 0.5];
  return {
    axis: axis(view, title, { tickvals, ticktext, range, tickangle: turned ? -90 : 0 }),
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

const CONFIG = { displayModeBar: false, showTips: false };

function styled(layout, { width, height, colour, font }) {
  return {
    width,
    height,
    margin: { l: 8, r: 12, t: 8, b: 8 },
    paper_bgcolor: colour.card,
    plot_bgcolor: colour.card,
    font: { family: font, size: 12, color: colour.ink },
    legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom" },
    hovermode: "closest",
    hoverlabel: { bgcolor: colour.card, bordercolor: colour.muted, font: { color: colour.ink } },
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom", // a finger must scroll the page
    uirevision: "kept", // the reader's zoom outlasts new results
    ...layout,
  };
}

export const plot = (element, { traces, layout }, view) => Plotly.react(element, traces, styled(layout, view), CONFIG);

// A saved figure leaves its caption behind, so it gets a title.
export function download({ traces, layout }, view, { title, format, filename }) {
  const text = wrapped(title, view.width - 120, view);
  const saved = styled(layout, view);
  const room = heightOf([text]) + 50;
  saved.title = { text, x: 0.01, y: 1, yanchor: "top", pad: { t: 14 }, font: { size: 15 } };
  saved.margin = { ...saved.margin, t: saved.margin.t + room };
  const size = { width: view.width, height: saved.height + room, scale: format === "png" ? 3 : 1 };
  return Plotly.downloadImage({ data: traces, layout: saved, config: CONFIG }, { format, filename, ...size });
}
