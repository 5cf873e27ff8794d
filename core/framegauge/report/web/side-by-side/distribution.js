// How each encode's frames are spread, worst first, on an axis that gives the worst few percent room.

import { axis, chart, logAxis, plain } from "../chart.js";
import { card, h } from "../dom.js";
import { distinct, number, withUnit } from "../format.js";
import { qualitySign } from "../metrics.js";
import { dataTable } from "../table.js";
import { swatch } from "./encodes.js";
import { rankedColumn } from "./scores.js";

const POINTS = 160;
const SHARES = { "Worst frame": 0, "Worst 1%": 0.01, "Worst 5%": 0.05, Median: 0.5 };

/** A trace's values, without its gaps. `sign` is −1 if lower is better. */
export function sortedWorstFirst(values, sign) {
  const sorted = Float64Array.from(values.filter((value) => value !== null)).sort();
  return sign < 0 ? sorted.reverse() : sorted;
}

/** Each line has its values `sorted` worst first, and the `reasons` why it is not ranked. */
export function distributionCard(lines, metric) {
  const sign = qualitySign(metric);
  const curves = lines.map((line) => ({ ...line, ...curveOf(line.sorted) }));
  const figure = (colours) => ({
    data: curves.map(({ name, colour, dash, x, y }) => ({
      name: plain(name),
      x,
      y,
      text: y.map((value) => `${plain(name)}  ${number(value)}`),
      hoverinfo: "x+text",
      mode: "lines",
      line: { color: colours.series(colour), width: 2, dash },
    })),
    layout: {
      showlegend: false,
      hovermode: "x unified",
      margin: { l: 52, r: 28, t: 8, b: 40 },
      xaxis: logAxis(colours, "Share of the frames, worst first (%)", curves.flatMap(({ x }) => [x[0], 100]), {
        unifiedhovertitle: { text: "Worst %{x:.2~r}%" },
      }),
      yaxis: axis(colours, withUnit(metric.name, metric.unit)),
    },
  });
  const reasons = new Map(lines.map((line) => [line, line.reasons]));
  const columns = [
    { title: "Processed", value: (line) => line.name, cell: (line) => [swatch(line), line.name], kind: "name" },
    ...Object.entries(SHARES).map(([title, share]) => rankedColumn(title, (line) => quantile(line.sorted, share), sign, reasons)),
  ];
  const table = h("div.ranked", null, dataTable("Worst frames", columns, lines, { order: {} }));
  const hint = "Each encode's frames, from its worst to its best. A mean hides the left of this chart; viewers notice it.";
  return card({ title: "Distribution", hint }, h("div.columns", null, chart(`Distribution of ${metric.name}`, 320, figure), table));
}

/** The nth worst frame stands at the share n / frames. The ranks are spaced evenly on the logarithmic axis. */
function curveOf(sorted) {
  const ranks = distinct(Array.from({ length: POINTS + 1 }, (_, step) => Math.round(sorted.length ** (step / POINTS))));
  return { x: ranks.map((rank) => (100 * rank) / sorted.length), y: ranks.map((rank) => sorted[rank - 1]) };
}

/** Interpolated linearly, as a result's `p1` and `p5` are. */
function quantile(sorted, share) {
  const place = share * (sorted.length - 1);
  const [below, above] = [sorted[Math.floor(place)], sorted[Math.ceil(place)]];
  return below + (above - below) * (place % 1);
}
