// Figures of the indices. Each gives traces and a layout, or a sentence on why there is nothing to draw.

import { axis, band, errorBars, faded, interval, label } from "./plot.js";

const NO_HISTORY = "This is drawn once there have been fits at two numbers of runs.";
const DASHES = ["solid", "dash", "dot", "dashdot", "12px,3px"];

function bars(rows, colour, width) {
  const y = rows.map((_, at) => at);
  const trace = (kind, name, color) => ({
    type: "bar",
    orientation: "h",
    name,
    y,
    x: rows.map((row) => row[kind].estimate),
    error_x: errorBars(
      rows.map((row) => row[kind]),
      colour.ink,
    ),
    marker: { color },
    hoverinfo: "text",
    hovertext: rows.map((row) => `${label(row.name, 60)}<br>${name}: ${interval(row[kind])}`),
  });
  const reach = Math.max(0.05, ...rows.flatMap((row) => [row.total.upper, row.first.upper]));
  return {
    traces: [trace("total", "Total", colour.blue), trace("first", "First-order", colour.orange)],
    layout: {
      height: 90 + Math.max(rows.length, 3) * 36,
      bargap: 0.28,
      legend: { orientation: "h", x: 1, xanchor: "right", y: 1.01, yanchor: "bottom" },
      xaxis: axis(colour, "Share of the variance", { range: [0, reach * 1.04], fixedrange: true }),
      yaxis: axis(colour, "", {
        tickvals: y,
        ticktext: rows.map((row) => label(row.name, Math.min(32, Math.floor(width / 21)))),
        tickfont: { size: 12, color: colour.ink },
        ticklabelstandoff: 6,
        range: [rows.length - 0.5, -0.5],
        showgrid: false,
        fixedrange: true,
      }),
    },
  };
}

export const indices = ({ leading }, colour, width) =>
  leading.length ? bars(leading, colour, width) : "No indices yet.";

export const groups = ({ groups }, colour, width) => (groups.length ? bars(groups, colour, width) : "No indices yet.");

export function pairs({ leading, second }, colour, width) {
  const paired = new Set(second.flatMap((pair) => pair.inputs));
  const names = leading
    .map((row) => row.name)
    .filter((name) => paired.has(name))
    .slice(0, width < 420 ? 6 : 8);
  if (names.length < 2) return "There are no indices of pairs.";
  const [rows, columns] = [names.slice(1), names.slice(0, -1)];
  const find = (a, b) => second.find(({ inputs }) => inputs.includes(a) && inputs.includes(b));
  const cells = rows.map((a, row) => columns.map((b, column) => (column <= row ? find(a, b) : undefined)));
  const each = (show) => cells.map((row) => row.map((pair) => (pair ? show(pair) : null)));
  // With a floor on the scale, trifles stay pale.
  const zmax = Math.max(0.05, ...second.map((pair) => pair.estimate));
  const annotations = cells.flatMap((row, y) =>
    row.flatMap((pair, x) => {
      if (!pair) return [];
      const font = {
        size: 11,
        color: pair.estimate > 0.7 * zmax ? colour.card : pair.estimate < 0.0005 ? colour.muted : colour.ink,
      };
      return [{ x, y, text: pair.estimate.toFixed(3), showarrow: false, font }];
    }),
  );
  const side = (shown, extra) => {
    const ticks = {
      tickvals: shown.map((_, at) => at),
      ticktext: shown.map((name) => label(name, width < 420 ? 11 : 16)),
    };
    return axis(colour, "", { ...ticks, showgrid: false, fixedrange: true, ...extra });
  };
  const map = {
    type: "heatmap",
    z: each((pair) => pair.estimate),
    zmin: 0,
    zmax,
    colorscale: [
      [0, faded(colour.blue, 0.08)],
      [1, faded(colour.blue, 1)],
    ],
    showscale: false,
    xgap: 2,
    ygap: 2,
    hoverongaps: false,
    hoverinfo: "text",
    hovertext: each((pair) => `${pair.inputs.map((name) => label(name, 40)).join(" × ")}<br>${interval(pair)}`),
  };
  const layout = {
    height: Math.min(340, 130 + 50 * rows.length),
    annotations,
    xaxis: side(columns),
    yaxis: side(rows, { autorange: "reversed" }),
  };
  return { traces: [map], layout };
}

// Changes to the study or its runs, which can make the indices jump.
function changes(marks, colour) {
  const line = { color: colour.muted, width: 1, dash: "dot" };
  return {
    shapes: marks.map(({ runs }) => ({ type: "line", x0: runs, x1: runs, yref: "paper", y0: 0, y1: 1, line })),
    annotations: marks.map(({ runs, text }) => ({
      x: runs,
      yref: "paper",
      y: 1,
      yanchor: "top",
      text: "▼",
      showarrow: false,
      font: { color: colour.muted },
      hovertext: label(text, 90),
    })),
  };
}

export function history({ history, marks }, colour) {
  if (!history.some(({ runs }) => runs.length > 1)) return NO_HISTORY;
  const traces = history.flatMap(({ name, runs, cells }, at) => {
    const color = colour.series[at];
    const ends = ["lower", "upper"].map((end) => cells.map((cell) => cell[end]));
    const line = {
      name: label(name, 16),
      legendgroup: `${at}`,
      x: runs,
      y: cells.map((cell) => cell.estimate),
      mode: runs.length < 3 ? "lines+markers" : "lines",
      line: { color, width: 2, dash: DASHES[at] },
      hoverinfo: "text",
      hovertext: cells.map((cell, step) => `${label(name, 60)}<br>${runs[step]} runs: ${interval(cell)}`),
    };
    return [band(runs, ...ends, faded(color, 0.09), { legendgroup: `${at}` }), line];
  });
  traces.sort((a, b) => ("line" in a) - ("line" in b)); // every band under every line
  const layout = { xaxis: axis(colour, "Runs"), yaxis: axis(colour, "Total index", { rangemode: "tozero" }) };
  return { traces, layout: { ...layout, showlegend: true, ...changes(marks, colour) } };
}

export function precision({ widths, precision, marks }, colour) {
  if (widths.length < 2) return NO_HISTORY;
  const x = widths.map(([runs]) => runs);
  const y = widths.map(([, reach]) => Math.max(reach, 1e-6));
  const hovertext = widths.map(([runs, reach]) => `${runs} runs: ±${reach.toPrecision(2)}`);
  const mode = x.length < 40 ? "lines+markers" : "lines";
  const traces = [{ name: "Widest interval", x, y, mode, line: { color: colour.blue }, hoverinfo: "text", hovertext }];
  const { shapes, annotations } = changes(marks, colour);
  if (precision) {
    const line = { color: colour.orange, dash: "dash", width: 2 };
    const across = { type: "line", xref: "paper", x0: 0, x1: 1, y0: precision, y1: precision };
    shapes.push({ ...across, line, name: `Aim: ±${precision}`, showlegend: true });
  }
  const range = [Math.min(...y, precision ?? 1) / 1.6, Math.max(...y, precision ?? 0) * 1.6].map(Math.log10);
  const yaxis = axis(colour, "± of the index", { type: "log", range, dtick: range[1] - range[0] > 2.5 ? 1 : "D2" });
  return { traces, layout: { xaxis: axis(colour, "Runs"), yaxis, showlegend: true, shapes, annotations } };
}
