// Curves over something other than time: the radial spectra, the vectorscope, and any that a later metric has.

import { axis, chart, logAxis, plain } from "../chart.js";
import { card } from "../dom.js";
import { number } from "../format.js";

const DRAWERS = new Map([
  ["spectrum", spectra],
  ["colour_bleed", vectorscope],
]);

export function seriesCards(metrics) {
  return metrics
    .filter((metric) => Object.keys(metric.measured.series ?? {}).length > 0)
    .map((metric) => (DRAWERS.get(metric.kind) ?? curves)(metric.measured.series, metric));
}

function spectra(series) {
  // Bin 0 is the mean level, which would dwarf the rest.
  const [src, pvs] = [series.src.slice(1), series.pvs.slice(1)];
  const kept = pvs.map((magnitude, bin) => (src[bin] > 0 ? (100 * magnitude) / src[bin] : null));
  const line = (name, y, color) => ({ name, x0: 1, dx: 1, y, mode: "lines", line: { color } });
  const figure = (colours) => ({
    data: [
      line("Source", src, colours.series(0)),
      line("Processed", pvs, colours.series(1)),
      { ...line("Kept", kept, colours.series(1)), yaxis: "y2", showlegend: false },
    ],
    layout: {
      hovermode: "x unified",
      xaxis: axis(colours, "Cycles per tile", { anchor: "y2" }),
      yaxis: logAxis(colours, "Mean magnitude", [...src, ...pvs], { domain: [0.38, 1], hoverformat: ",.4~r" }),
      yaxis2: axis(colours, "Kept", { domain: [0, 0.3], ticksuffix: "%", hoverformat: ".1f", nticks: 4 }),
    },
  });
  const hint = "Below 100%, detail was lost. Above it, noise or false edges were added.";
  return card({ title: "Radial spectra", hint }, chart("Radial spectra", 380, figure));
}

function vectorscope(series) {
  const regions = series.src_hue.map((_, index) => index);
  const point = (side, index) => [series[`${side}_saturation`][index], series[`${side}_hue`][index]];
  const points = (side, name, marker) => ({
    type: "scatterpolar",
    name,
    mode: "markers",
    marker,
    r: regions.map((index) => point(side, index)[0]),
    theta: regions.map((index) => point(side, index)[1] ?? 0),
    text: regions.map((index) => point(side, index)).map(([r, hue]) => `Hue ${number(hue)}°, saturation ${number(r)}`),
    hoverinfo: "text",
  });
  const moves = (part) => regions.flatMap((i) => [point("src", i)[part] ?? 0, point("pvs", i)[part] ?? 0, null]);
  const figure = (colours) => {
    const rings = { gridcolor: colours.grid, linecolor: colours.line };
    const quiet = { type: "scatterpolar", mode: "lines", showlegend: false, hoverinfo: "skip" };
    return {
      data: [
        { ...quiet, r: moves(0), theta: moves(1), line: { color: colours.muted, width: 1 } },
        points("src", "Source", { symbol: "square-open", size: 12, color: colours.series(0) }),
        points("pvs", "Processed", { size: 6, color: colours.series(1) }),
      ],
      layout: {
        margin: { l: 36, r: 36, t: 24, b: 24 },
        legend: { x: 0, y: 1.05, bgcolor: "transparent", font: { color: colours.text } },
        dragmode: false,
        polar: { bgcolor: "transparent", angularaxis: rings, radialaxis: { ...rings, rangemode: "tozero", nticks: 4 } },
      },
    };
  };
  const hint = "Each flat colour's hue and saturation, and where coding moved it.";
  return card({ title: "Vectorscope", hint }, chart("Vectorscope", 400, figure));
}

function curves(series, metric) {
  const figure = (colours) => ({
    data: Object.entries(series).map(([name, y], index) => {
      return { name: plain(metric.series[name] ?? name), y, mode: "lines", line: { color: colours.series(index) } };
    }),
    layout: { showlegend: true, xaxis: axis(colours), yaxis: axis(colours) },
  });
  return card({ title: `${metric.name} curves` }, chart(`${metric.name} curves`, 340, figure));
}
