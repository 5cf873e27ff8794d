// Rate-quality curves and artefact profiles. An encoder has one symbol in all of them, and outside a ladder one colour.

import { plain } from "../chart.js";
import { card, h, segmented } from "../dom.js";
import { distinct } from "../format.js";
import { scalesOf } from "../metrics.js";
import { lineChart, rateCard, symbolOf } from "./lines.js";

const CLICKS = [[false, "Open"], [true, "Pick"]];
const DASHES = ["solid", "dash", "dot", "dashdot"];

/** `choices` has the `page`, and `isPicking` for what a click does. `rows` is as `lineChart` takes it. */
export function curvesCard(summary, choices, rows) {
  const scales = scalesOf(summary).filter(({ name }) => summary.curves.some((curve) => curve.metric === name));
  const clips = distinct(summary.curves.map((curve) => curve.clip));
  const chartOf = (metric, clip, xTitle, yTitle) => {
    const curves = summary.curves.filter((curve) => curve.metric === metric && curve.clip === clip);
    const lines = curves.some(isLadder) ? ladderLines(summary, curves) : curves.map((curve) => curveLine(summary, curve));
    return lines.length > 0 && lineChart(clip, [...lines, ...chosenMarks(summary, lines)], xTitle, yTitle, rows);
  };
  const tools = segmented("A click on a point", CLICKS, choices.isPicking, (isPicking) => (choices.isPicking = isPicking));
  const hull = summary.curves.some(isLadder) ? "The hull is the best that any size gives at each rate. " : "";
  const hint = `${hull}Open a point for its result, or pick several to compare them.`;
  return rateCard(choices.page, { title: "Rate and quality", hint, tools, rate: summary.rate, scales, clips }, chartOf);
}

export function profilesCard(summary, rows) {
  const groups = Map.groupBy(summary.profiles, (profile) => `${profile.title} · ${profile.clip}`);
  const charts = [...groups].map(([title, profiles]) => {
    const lines = profiles.map(({ encoder, points }) =>
      encoderLine(summary, encoder, points.map(({ row, compression_ratio: x, value: y }) => ({ row, x, y }))),
    );
    return lineChart(title, lines, "Compression ratio", profiles[0].artefact, rows);
  });
  const hint = "How each artefact grows with compression. Lower is better.";
  return card({ title: "Artefact profiles", hint }, h("div.columns.narrow", null, charts));
}

function isLadder({ points }) {
  return distinct(points.map((point) => point.size)).length > 1;
}

function encoderLine(summary, encoder, points) {
  const index = distinct(summary.rows.map((row) => row.labels.encoder)).indexOf(encoder);
  const named = points.map((point) => ({ ...point, name: summary.rows[point.row].pvs }));
  return { name: encoder, points: named, colour: (colours) => colours.series(index), symbol: symbolOf(index) };
}

function curveLine(summary, { encoder, points }) {
  return encoderLine(summary, encoder, points.map(({ row, rate: x, quality: y }) => ({ row, x, y })));
}

/** A line for each size, largest first, over each encoder's hull. A size has the same colour on every clip. */
function ladderLines(summary, curves) {
  const pixels = (size) => size.split("x").reduce((width, height) => width * height);
  const sizes = distinct(summary.curves.flatMap(({ points }) => points.map(({ size }) => size))).sort((a, b) => pixels(b) - pixels(a));
  return curves.flatMap(({ encoder, points, hull }, index) => {
    const part = (name, isIn, style) => ({
      ...curveLine(summary, { encoder, points: points.filter(isIn) }),
      name: curves.length > 1 ? `${encoder} ${name}` : name,
      dash: DASHES[index % DASHES.length],
      ...style,
    });
    const more = () => ({ mode: "lines", opacity: 0.3, hoverinfo: "skip" });
    const rungs = sizes.map((size, place) =>
      part(size.replace("x", "×"), (point) => point.size === size, { colour: (colours) => colours.series(place), width: 1.5 }),
    );
    const onHull = part("hull", ({ row }) => hull.includes(row), { colour: (colours) => colours.text, width: 7, more });
    return [onHull, ...rungs.filter((line) => line.points.length > 0)];
  });
}

/** A ring round each encode that meets its target. */
function chosenMarks({ ladder, chosen }, lines) {
  const drawn = new Map(lines.flatMap((line) => line.points.map((point) => [point.row, point])));
  const met = Map.groupBy((ladder.length ? ladder : chosen).filter(({ met, row }) => met && drawn.has(row)), ({ row }) => row);
  const points = [...met.keys()].map((row) => drawn.get(row));
  const more = ({ text: color }) => ({
    mode: "markers+text",
    hoverinfo: "skip",
    cliponaxis: false,
    text: [...met.values()].map((entries) => plain(entries.map(({ target }) => target).join(", "))),
    textposition: "top left",
    textfont: { color },
    marker: { symbol: "circle-open", size: 18, color, line: { width: 2 } },
  });
  return points.length > 0 ? [{ name: "chosen", points, colour: (colours) => colours.text, more }] : [];
}
