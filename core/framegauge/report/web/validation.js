// How well each metric agrees with viewers: the statistics, and a scatter plot with the fit.

import { axis, chart, plain } from "./chart.js";
import { card, h, remarkList } from "./dom.js";
import { number, sentence } from "./format.js";
import { dataTable, numberColumn } from "./table.js";

const STATISTICS = { pearson: "Pearson", rmse: "RMSE", outlier_ratio: "Outlier ratio" };
const CURVE_STEPS = 100;
const three = (value) => value.toFixed(3);

export function validationParts(validation) {
  const metrics = Object.entries(validation.metrics).map(([name, metric]) => ({ ...metric, name }));
  const perHrc = metrics.filter((metric) => metric.per_hrc).map(({ name, per_hrc: own }) => ({ ...own, name }));
  const fitHint = "Each clip's rating against its score, with the monotone cubic. Bars are 95% intervals.";
  const plots = metrics.map((metric) => scatter(metric, validation.scale));
  return [
    metrics.length > 0 ? statisticsCard(metrics, validation.scale) : ratingsCard(validation),
    remarkList([
      ...validation.warnings.map((text) => ["warning", sentence(text)]),
      ...validation.notes.map((text) => ["note", sentence(text)]),
    ]),
    metrics.length > 0 && card({ title: "Fits", hint: fitHint }, h("div.columns", null, plots)),
    perHrc.length > 0 && hrcCard(perHrc),
    validation.left_out.length > 0 && leftOutCard(validation.left_out),
  ];
}

function estimateColumn(title, key, isTied = () => false) {
  const cell = (row) => {
    const { value, low, high } = row[key];
    const figure = isTied(row) ? h("b", null, `${three(value)}*`) : three(value);
    return [figure, h("span.footnote", null, ` ${three(low)} to ${three(high)}`)];
  };
  return { title, value: (row) => row[key]?.value, cell: (row) => (row[key] ? cell(row) : number(null)), kind: "number" };
}

function statisticsCard(metrics, scale) {
  const isTied = (key) => (metric) => metrics.length > 1 && metric.tied_with_best.includes(key);
  const columns = [
    { title: "Metric", value: (metric) => metric.name, kind: "name" },
    numberColumn("Clips", (metric) => metric.pearson.n, String),
    ...Object.entries(STATISTICS).map(([key, title]) => estimateColumn(title, key, isTied(key))),
    numberColumn("Spearman", (metric) => metric.spearman, three),
  ];
  const ties = metrics.length > 1 ? " A star marks the best, and those statistically tied with it." : "";
  const hint = `Against ${scale}, after the fit, with 95% intervals.${ties}`;
  return card({ title: "Agreement", hint }, dataTable("Agreement", columns, metrics, { order: {} }));
}

function hrcCard(rows) {
  const columns = [
    { title: "Metric", value: (row) => row.name, kind: "name" },
    numberColumn("HRCs", (row) => row.means.length, String),
    estimateColumn("Pearson", "pearson"),
    numberColumn("RMSE", (row) => row.rmse, three),
    numberColumn("Spearman", (row) => row.spearman, three),
  ];
  const hint = "Predictions and ratings, each averaged over the clips of a processing condition.";
  return card({ title: "Per HRC", hint }, dataTable("Per HRC", columns, rows, { order: {} }));
}

function ratingsCard({ ratings, scale }) {
  const columns = [
    { title: "Clip", value: (rating) => rating.name, kind: "name" },
    numberColumn("Viewers", (rating) => rating.viewers, String),
    numberColumn(scale, (rating) => rating.subjective, three),
    numberColumn("±", (rating) => rating.interval, three),
  ];
  const hint = "The table has no objective scores to judge.";
  return card({ title: "Ratings", hint }, dataTable("Ratings", columns, ratings, { order: {} }));
}

function leftOutCard(rows) {
  const columns = ["Table", "Row", "Name", "Reason"].map((title) => ({ title, value: (row) => row[title.toLowerCase()] }));
  return card({ title: "Left out" }, dataTable("Left out", columns, rows));
}

function scatter({ name, points, cubic }, scale) {
  const dots = (title, some, color, symbol) => ({
    name: title,
    mode: "markers",
    x: some.map((point) => point.objective),
    y: some.map((point) => point.subjective),
    text: some.map((p) => `${plain(p.name)}<br>Rated ${number(p.subjective)}, predicted ${number(p.predicted)}`),
    hoverinfo: "text",
    marker: { color, symbol, size: 6 },
    opacity: 0.75,
  });
  const figure = (colours) => {
    const groups = [
      ["Clips", points.filter((point) => !point.outlier), colours.series(0), "circle"],
      ["Outliers", points.filter((point) => point.outlier), colours.series(1), "diamond"],
    ];
    const bars = (some) => ({ array: some.map((point) => point.interval), color: colours.line, thickness: 1, width: 0 });
    const fit = { name: "Fit", mode: "lines", ...curveOf(cubic), hoverinfo: "skip", line: { color: colours.text } };
    return {
      data: [...groups.map((group) => ({ ...dots(...group), error_y: bars(group[1]) })), fit],
      layout: { xaxis: axis(colours, name), yaxis: axis(colours, scale) },
    };
  };
  return h("figure", null, h("h3", null, name), chart(`${scale} against ${name}`, 360, figure));
}

function curveOf({ low, high, coefficients }) {
  const shares = Array.from({ length: CURVE_STEPS + 1 }, (_, step) => step / CURVE_STEPS);
  return {
    x: shares.map((u) => low + u * (high - low)),
    y: shares.map((u) => coefficients.reduceRight((sum, coefficient) => sum * u + coefficient)),
  };
}
