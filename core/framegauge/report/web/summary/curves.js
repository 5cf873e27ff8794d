// Rate-quality curves and artefact profiles. An encoder has one colour in all of them.

import { axis, chart, logAxis, plain } from "../chart.js";
import { card, fill, h, segmented, select } from "../dom.js";
import { distinct, number, withUnit } from "../format.js";
import { direction, scalesOf } from "../metrics.js";

const RATES = { bitrate_kbps: ["Bit rate", "kbit/s"], bits_per_pixel: ["Size", "bits per pixel"] };
const SYMBOLS = ["circle", "square", "diamond", "triangle-up", "triangle-down", "cross", "x"];
const CLICKS = [[false, "Open"], [true, "Pick"]];
const CLIPS_SIDE_BY_SIDE = 6;

/**
 * The address of `choices.page` keeps the metric and the clip, and `choices.isPicking` what a click does.
 * `rows` has `isPicked(row)` and `onclick(row, event)`.
 */
export function curvesCard(summary, choices, rows) {
  const { query, remember } = choices.page;
  const names = scalesOf(summary).map(({ name }) => name).filter((name) => summary.curves.some((curve) => curve.metric === name));
  const clips = distinct(summary.curves.map((curve) => curve.clip));
  const charts = h("div.columns");
  const [rate, unit] = RATES[summary.rate];

  function draw(change) {
    Object.assign(choices, change);
    const scale = summary.metrics[choices.metric];
    const quality = `${withUnit(choices.metric, scale.unit)} · ${direction(scale).toLowerCase()}`;
    const drawn = (clips.length > CLIPS_SIDE_BY_SIDE ? [choices.clip] : clips).map((clip) => {
      const lines = summary.curves
        .filter((curve) => curve.metric === choices.metric && curve.clip === clip)
        .map(({ encoder, points, hull }) => ({
          encoder,
          points: points.map((point) => ({ row: point.row, x: point.rate, y: point.quality })),
          // A ladder's sizes each have a curve, and the hull is the best of them.
          joined: distinct(points.map((point) => point.size)).length > 1 ? hull : null,
        }));
      return lines.length > 0 && lineChart(summary, clip, lines, withUnit(rate, unit), quality, rows);
    });
    fill(charts, drawn);
  }

  function choose(change) {
    remember(change);
    draw(change);
  }

  draw({
    metric: names.find((name) => name === query.get("metric")) ?? names[0],
    clip: clips.find((clip) => clip === query.get("clip")) ?? clips[0],
  });
  const both = (name) => [name, name];
  const tools = [
    clips.length > CLIPS_SIDE_BY_SIDE && select("Clip", clips.map(both), choices.clip, (clip) => choose({ clip })),
    names.length > 1 && segmented("Metric", names.map(both), choices.metric, (metric) => choose({ metric })),
    segmented("A click on a point", CLICKS, choices.isPicking, (isPicking) => (choices.isPicking = isPicking)),
  ];
  const isLadder = summary.curves.some(({ points }) => distinct(points.map((point) => point.size)).length > 1);
  const hint = `${isLadder ? "Lines follow the convex hull over sizes. " : ""}Open a point for its result, or pick several to compare them.`;
  return card({ title: "Rate and quality", hint, tools }, charts);
}

export function profilesCard(summary, rows) {
  const groups = Map.groupBy(summary.profiles, (profile) => `${profile.title} · ${profile.clip}`);
  const charts = [...groups].map(([title, profiles]) => {
    const lines = profiles.map(({ encoder, points }) => ({
      encoder,
      points: points.map((point) => ({ row: point.row, x: point.compression_ratio, y: point.value })),
    }));
    return lineChart(summary, title, lines, "Compression ratio", profiles[0].artefact, rows);
  });
  const hint = "How each artefact grows with compression. Lower is better.";
  return card({ title: "Artefact profiles", hint }, h("div.columns.narrow", null, charts));
}

function lineChart(summary, title, lines, xTitle, yTitle, rows) {
  const encoders = distinct(summary.rows.map((row) => row.labels.encoder));
  const xs = lines.flatMap((line) => line.points.map((point) => point.x));
  const traces = (colours) =>
    lines.flatMap(({ encoder, points, joined }) => {
      const index = encoders.indexOf(encoder);
      const color = colours.series(index);
      const trace = (some, more) => ({
        name: plain(encoder),
        legendgroup: String(index),
        x: some.map((point) => point.x),
        y: some.map((point) => point.y),
        customdata: some.map((point) => point.row),
        text: some.map(({ row, x, y }) => `${plain(summary.rows[row].pvs)}<br>${number(y)} at ${number(x)}`),
        hoverinfo: "text",
        marker: {
          color,
          opacity: 1,
          symbol: SYMBOLS[index % SYMBOLS.length],
          size: some.map(({ row }) => (rows.isPicked(row) ? 14 : 8)),
          line: { color: colours.text, width: some.map(({ row }) => (rows.isPicked(row) ? 2 : 0)) },
        },
        line: { color, width: 2 },
        ...more,
      });
      const isJoined = (point) => joined?.includes(point.row) ?? true;
      const others = points.filter((point) => !isJoined(point));
      const faint = others.length ? [trace(others, { mode: "markers", opacity: 0.45, showlegend: false })] : [];
      return [trace(points.filter(isJoined), { mode: "lines+markers" }), ...faint];
    });
  const figure = (colours) => ({
    data: traces(colours),
    layout: { showlegend: true, xaxis: logAxis(colours, xTitle, xs), yaxis: axis(colours, yTitle) },
  });
  const click = ({ points, event }) => rows.onclick(points[0].customdata, event);
  return h("figure", null, h("h3", null, title), chart(`${title}: ${yTitle} by ${xTitle}`, 320, figure, { click }));
}
