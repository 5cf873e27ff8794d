// Lines through points that stand for rows, and a card with a rate-quality chart for each clip.

import { axis, chart, logAxis, plain } from "../chart.js";
import { card, fill, h, segmented, select } from "../dom.js";
import { number, withUnit } from "../format.js";
import { direction } from "../metrics.js";

const RATES = { bitrate_kbps: ["Bit rate", "kbit/s"], bits_per_pixel: ["Size", "bits per pixel"] };
const SYMBOLS = ["circle", "square", "diamond", "triangle-up", "triangle-down", "cross", "x"];
const CLIPS_SIDE_BY_SIDE = 6;

export function symbolOf(index) {
  return SYMBOLS[index % SYMBOLS.length];
}

/** `scales` are the metrics, and `chartOf(metric, clip, xTitle, yTitle)` draws. The page's address keeps the choices. */
export function rateCard(page, { title, hint, tools, rate, scales, clips }, chartOf) {
  const charts = h("div.columns");
  const names = scales.map(({ name }) => name);
  const isOneAtATime = clips.length > CLIPS_SIDE_BY_SIDE;
  const chosen = {
    metric: names.find((name) => name === page.query.get("metric")) ?? names[0],
    clip: clips.find((clip) => clip === page.query.get("clip")) ?? clips[0],
  };

  function draw() {
    const scale = scales.find(({ name }) => name === chosen.metric);
    const quality = `${withUnit(scale.name, scale.unit)} · ${direction(scale).toLowerCase()}`;
    fill(charts, (isOneAtATime ? [chosen.clip] : clips).map((clip) => chartOf(scale.name, clip, withUnit(...RATES[rate]), quality)));
  }

  function choose(change) {
    page.remember(change);
    Object.assign(chosen, change);
    draw();
  }

  draw();
  const both = (name) => [name, name];
  const choosers = [
    isOneAtATime && select("Clip", clips.map(both), chosen.clip, (clip) => choose({ clip })),
    names.length > 1 && segmented("Metric", names.map(both), chosen.metric, (metric) => choose({ metric })),
  ];
  return card({ title, hint, tools: [choosers, tools] }, charts);
}

/**
 * A line has a `name`, `points` ({row, name, x, y}), `colour(colours)`, and maybe a `symbol`, a `dash`, a `width` and
 * `more(colours)` for plotly. `rows` has `isPicked(row)` and `onclick(row, event)`.
 */
export function lineChart(title, lines, xTitle, yTitle, rows) {
  const xs = lines.flatMap((line) => line.points.map((point) => point.x));
  const trace = (colours, { name, points, colour, symbol, dash, width = 2, more }) => ({
    name: plain(name),
    mode: "lines+markers",
    x: points.map((point) => point.x),
    y: points.map((point) => point.y),
    customdata: points.map((point) => point.row),
    hovertext: points.map(({ name, x, y }) => `${plain(name)}<br>${number(y)} at ${number(x)}`),
    hoverinfo: "text",
    marker: {
      color: colour(colours),
      opacity: 1,
      symbol,
      size: points.map(({ row }) => (rows.isPicked(row) ? 14 : 8)),
      line: { color: colours.text, width: points.map(({ row }) => (rows.isPicked(row) ? 2 : 0)) },
    },
    line: { color: colour(colours), width, dash },
    ...more?.(colours),
  });
  const figure = (colours) => ({
    data: lines.map((line) => trace(colours, line)),
    layout: { showlegend: true, xaxis: logAxis(colours, xTitle, xs), yaxis: axis(colours, yTitle) },
  });
  const click = ({ points, event }) => rows.onclick(points[0].customdata, event);
  const height = lines.length > 4 ? 400 : 320;
  return h("figure", null, h("h3", null, title), chart(`${title}: ${yTitle} by ${xTitle}`, height, figure, { click }));
}
