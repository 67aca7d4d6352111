// Figures of the runs and the surrogate. Each gives traces and a layout, or a sentence on why there is nothing to draw.

import { axis, band, digits, errorBars, faded, inputAxis, label, titled } from "./plot.js";

const KINDS = {
  initial: { name: "Initial", hue: "sky", symbol: "circle" },
  adaptive: { name: "Adaptive", hue: "orange", symbol: "diamond" },
  own: { name: "Your own", hue: "green", symbol: "square" },
  pending: { name: "Pending", hue: "ink", symbol: "circle-open" },
  failed: { name: "Failed", hue: "red", symbol: "x" },
};

function effectPanel(effect, data, colour, at, pixels) {
  const column = data.inputs.findIndex((input) => input.name === effect.input);
  const input = data.inputs[column];
  const { axis: xaxis, place } = inputAxis(colour, input, pixels);
  const on = { xaxis: `x${at + 1}`, yaxis: `y${at + 1}` };
  const scaled = data.output.transform ? Math.log : (y) => y;
  const runs = data.runs.filter((run) => run.y !== null);
  const thinned = runs.filter((_, run) => run % Math.ceil(runs.length / 250) === 0);
  const dots = {
    x: thinned.map((run) => place(run.x[column])),
    y: thinned.map((run) => scaled(run.y)),
    mode: "markers",
    marker: { color: faded(colour.muted, 0.35), size: 4 },
    hoverinfo: "text",
    hovertext: thinned.map((run) => `Run ${run.id}: ${digits(run.y)}`),
  };
  const x = effect.x.map(place);
  const hovertext = effect.x.map((value, step) => `${digits(value)}: ${digits(effect.mean[step])}`);
  const curve = { x, y: effect.mean, line: { color: colour.blue, width: 2.5 }, hoverinfo: "text", hovertext };
  const cells = effect.mean.map((estimate, step) => ({
    estimate,
    lower: effect.lower[step],
    upper: effect.upper[step],
  }));
  const drawn =
    input.distribution === "categorical" || x.length < 10
      ? [{ ...curve, mode: "markers", marker: { size: 9 }, error_y: errorBars(cells, colour.blue) }]
      : [band(x, effect.lower, effect.upper, faded(colour.blue, 0.22)), { ...curve, mode: "lines" }];
  return { xaxis: { ...xaxis, automargin: false }, traces: [dots, ...drawn].map((trace) => ({ ...trace, ...on })) };
}

export function effects(data, colour, width) {
  if (!data.effects) return data.no_surrogate;
  const count = data.effects.length;
  const most = Math.max(2, Math.min(4, Math.floor(width / 210)));
  const rows = Math.ceil(count / most);
  const columns = Math.ceil(count / rows);
  const [panel, gap] = [width < 420 ? 130 : 180, 62];
  const height = rows * panel + (rows - 1) * gap;
  const layout = { height: height + 60, margin: { l: 8, r: 12, t: 8, b: 52 }, showlegend: false };
  const output = { ...data.output, name: (data.output.transform ? "log " : "") + data.output.name };
  const traces = data.effects.flatMap((effect, at) => {
    const { xaxis, traces } = effectPanel(effect, data, colour, at, (width - 70) / columns - 30);
    const [row, column] = [Math.floor(at / columns), at % columns];
    const top = 1 - (row * (panel + gap)) / height;
    const domain = [column / columns, (column + 1) / columns - 34 / width].map((edge) => edge / (1 - 30 / width));
    const key = at ? at + 1 : "";
    layout[`xaxis${key}`] = { ...xaxis, domain, anchor: `y${key}` };
    layout[`yaxis${key}`] = axis(colour, column ? "" : titled(output, panel), {
      domain: [Math.max(0, top - panel / height), top],
      anchor: `x${key}`,
      matches: at ? "y" : undefined,
      showticklabels: !column,
      nticks: 5,
    });
    return traces;
  });
  return { traces, layout };
}

export function distribution({ distribution, output, no_surrogate }, colour, width) {
  if (!distribution) return no_surrogate;
  const { edges, shares } = distribution.histogram;
  const bars = {
    type: "bar",
    x: shares.map((_, at) => (edges[at] + edges[at + 1]) / 2),
    y: shares,
    marker: { color: faded(colour.blue, 0.75) },
    hoverinfo: "text",
    hovertext: shares.map(
      (share, at) => `${digits(edges[at])} to ${digits(edges[at + 1])}: ${(100 * share).toFixed(1)}%`,
    ),
    showlegend: false,
  };
  const names = { 0.05: "5%", 0.5: "Median", 0.95: "95%" };
  const shapes = distribution.quantiles
    .filter(({ probability }) => probability in names)
    .map(({ probability, value }) => ({
      type: "line",
      x0: value,
      x1: value,
      yref: "paper",
      y0: 0,
      y1: 1,
      line: { color: colour.ink, width: 1.2, dash: probability === 0.5 ? "solid" : "dot" },
      name: `${names[probability]}: ${digits(value)}`,
      showlegend: true,
    }));
  const yaxis = axis(colour, "Chance", { tickformat: ".0%" });
  return {
    traces: [bars],
    layout: { bargap: 0.06, shapes, showlegend: true, xaxis: axis(colour, titled(output, width - 90)), yaxis },
  };
}

export function leftOut({ left_out, output, no_surrogate }, colour, width) {
  if (!left_out) return no_surrogate;
  const { ids, observed, predicted } = left_out;
  const ends = [Math.min(...observed), Math.max(...observed)];
  const type = output.transform ? "log" : "linear";
  const diagonal = { x: ends, y: ends, mode: "lines", line: { color: colour.muted, width: 1 }, hoverinfo: "skip" };
  const dots = {
    x: observed,
    y: predicted,
    mode: "markers",
    marker: { color: faded(colour.blue, 0.65), size: ids.length > 300 ? 4 : 6 },
    hoverinfo: "text",
    hovertext: ids.map((id, at) => `Run ${id}: ${digits(observed[at])}<br>predicted ${digits(predicted[at])}`),
  };
  const axes = {
    xaxis: axis(colour, titled(output, width - 90), { type, nticks: 6 }),
    yaxis: axis(colour, "Predicted from the other runs", { type, nticks: 6 }),
  };
  return { traces: [diagonal, dots], layout: { ...axes, showlegend: false } };
}

// `across` and `up` name the inputs to draw; with one input only, the runs' numbers go up.
export function design({ inputs, runs, across, up }, colour, width) {
  if (!runs.length) return "No run has been handed out yet.";
  const position = (name, otherwise) =>
    inputs.some((it) => it.name === name) ? inputs.findIndex((it) => it.name === name) : otherwise;
  const [first, second] = [position(across, 0), position(up, 1)];
  const x = inputAxis(colour, inputs[first], width - 110);
  const y = inputs[second] ? inputAxis(colour, inputs[second], 280) : null;
  const traces = Object.entries(KINDS).flatMap(([kind, { name, hue, symbol }]) => {
    const shown = runs.filter((run) => run.kind === kind);
    const trace = {
      name,
      x: shown.map((run) => x.place(run.x[first])),
      y: shown.map((run) => (y ? y.place(run.x[second]) : run.id)),
      mode: "markers",
      marker: { color: colour[hue], symbol, size: shown.length > 300 ? 5 : 8, opacity: 0.85 },
      hoverinfo: "text",
      hovertext: shown.map((run) => `Run ${run.id}: ${run.y === null ? label(name.toLowerCase()) : digits(run.y)}`),
    };
    return shown.length ? [trace] : [];
  });
  const axes = { xaxis: x.axis, yaxis: y ? y.axis : axis(colour, "Run") };
  return { traces, layout: { ...axes, height: 380, showlegend: true, uirevision: `${first} ${second}` } };
}
