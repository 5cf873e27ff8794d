// The table of scores and rates, with the best of each column marked.

import { card, h, warningBadge } from "../dom.js";
import { distinct, inPlainWords, kbps, NOTHING, number, percent, withUnit } from "../format.js";
import { qualitySign } from "../metrics.js";
import { worstFirst } from "../result/spans.js";
import { dataTable, numberColumn } from "../table.js";
import { leftOut, reasonsFor, swatch } from "./encodes.js";

export function scoresCard(encodes, metrics) {
  const name = (encode) => [swatch(encode), h("a", { href: encode.href }, encode.name)];
  const warned = ({ result }) => warningBadge(result.warnings.map(({ message }) => inPlainWords(message)));
  const scoreColumn = (metric) => {
    const score = (encode) => encode.metrics.get(metric.name)?.measured.score;
    return rankedColumn(withUnit(metric.name, metric.unit), score, qualitySign(metric), reasonsFor(metric.name, encodes));
  };
  const size = ({ result: { pvs } }) => `${pvs.width}×${pvs.height}`;
  const fps = ({ result: { pvs } }) => Number(pvs.fps.toFixed(3));
  const coverage = ({ result }) => result.alignment.coverage;
  const picture = ({ result }) => result.alignment.picture_coverage;
  const varies = (value) => distinct(encodes.map(value)).length > 1;
  const columns = [
    { title: "Processed", value: (encode) => encode.name, cell: name, kind: "name" },
    rateColumn(encodes),
    ...ladderColumns(encodes),
    ...metrics.map(scoreColumn),
    encodes.some(({ result }) => result.segments?.length) && worstSegmentColumn(metrics),
    varies(size) && { title: "Size", value: size, kind: "number" },
    varies(fps) && numberColumn("fps", fps, String),
    encodes.some((encode) => coverage(encode) < 1) && numberColumn("Coverage", coverage, percent),
    encodes.some((encode) => picture(encode) != null && picture(encode) < 1) && numberColumn("Picture", picture, percent),
    encodes.some(warned) && { title: "Warnings", value: ({ result }) => result.warnings.length, cell: warned, kind: "number" },
  ];
  const hint = "★ marks the best score and the lowest rate. Choose a heading to sort.";
  return card({ title: "Scores", hint }, h("div.ranked", null, dataTable("Results", columns.filter(Boolean), encodes, { order: {} })));
}

function ladderColumns(encodes) {
  const titles = { peak_kbps: "Peak", peak_sent_kbps: "Peak sent", declared_kbps: "Declared", declared_mean_kbps: "Declared mean" };
  const columns = Object.entries(titles).map(([name, title]) => numberColumn(title, ({ result }) => result.rendition?.[name], kbps));
  return columns.filter((column) => encodes.some(column.value));
}

function worstSegmentColumn(metrics) {
  const cell = ({ result: { segments = [] } }) => {
    const { metric, sorted } = worstFirst(segments, metrics);
    return metric ? `${sorted[0].name}, ${metric.name} ${number(sorted[0].scores[metric.name])}` : NOTHING;
  };
  return { title: "Worst segment", cell };
}

/** A still has no bit rate, and uncompressed video has no rate at all. */
function rateColumn(encodes) {
  const reasons = new Map(encodes.map((encode) => [encode, [...encode.reasons, ...leftOut("bitrate", encode)]]));
  const [perSecond, perPixel] = ["bitrate_kbps", "bits_per_pixel"].map((name) => (encode) => encode.rates[name]);
  if (encodes.some(perSecond)) return rankedColumn("kbit/s", perSecond, -1, reasons, kbps);
  return encodes.some(perPixel) && rankedColumn("Bits/pixel", perPixel, -1, reasons);
}

/**
 * `reasons` say why an encode is not ranked. `sign` is 1 if higher is better, −1 if lower is, and 0 if neither.
 * Where all are equal, none is the best.
 */
export function rankedColumn(title, value, sign, reasons, format = number) {
  const isRanked = (encode) => value(encode) != null && reasons.get(encode).length === 0;
  const goodness = distinct([...reasons.keys()].filter(isRanked).map((encode) => sign * value(encode)));
  const valued = [...reasons.keys()].filter((encode) => value(encode) != null);
  const isAlone = sign !== 0 && valued.length > 1 && valued.filter(isRanked).length === 1;
  const cell = (encode) => {
    if (value(encode) == null) return NOTHING;
    const text = format(value(encode));
    if (!isRanked(encode)) return h("span.unranked", { title: `Not ranked: ${reasons.get(encode).join("; ")}` }, `≠ ${text}`);
    const isBest = (goodness.length > 1 || isAlone) && sign * value(encode) === Math.max(...goodness);
    return isBest ? h("b.best", { title: "The best" }, `★ ${text}`) : text;
  };
  return { title, value, cell, kind: "number" };
}
