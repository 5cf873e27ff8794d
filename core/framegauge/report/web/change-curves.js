// The rate-quality curves of two batches, one over the other.

import { distinct } from "./format.js";
import { scalesOf } from "./metrics.js";
import { go } from "./router.js";
import { lineChart, rateCard, symbolOf } from "./summary/lines.js";

const SIDES = ["before", "after"];

export function labelsText(labels) {
  return Object.entries(labels).map((label) => label.join("=")).join(", ");
}

/** `names` are the two batches', as `before` and `after`. */
export function changeCurvesCard(page, changes, names, addressOf) {
  const scales = scalesOf(changes).filter(({ name }) => pointsOf(changes, name).length > 0);
  const clips = distinct(scales.flatMap(({ name }) => pointsOf(changes, name).map(({ of }) => of.clip))).sort();
  const rows = { isPicked: () => false, onclick: (row) => addressOf(changes.rows[row]) && go(addressOf(changes.rows[row])) };
  const chartOf = (metric, clip, xTitle, yTitle) => {
    const points = pointsOf(changes, metric).filter(({ of }) => of.clip === clip);
    return points.length > 0 && lineChart(clip, linesOf(points, names), xTitle, yTitle, rows);
  };
  const hint = "The earlier batch is dashed. Scores that cannot be compared are left out.";
  return scales.length > 0 && rateCard(page, { title: "Rate and quality", hint, rate: changes.rate, scales, clips }, chartOf);
}

/** By rising rate. */
function pointsOf({ rows, rate }, metric) {
  const points = rows.flatMap((change, row) =>
    SIDES.flatMap((side) => {
      const of = change[side];
      const isComparable = side === "before" || change.verdict === "new" || metric in change.changes;
      const counts = of?.[rate] && metric in of.scores && !(metric in of.unranked) && isComparable;
      return counts ? { row, side, of, name: of.pvs, x: of[rate], y: of.scores[metric] } : [];
    }),
  );
  return points.sort((a, b) => a.x - b.x);
}

/** A curve for each encoder if a batch has several, and for each size if one has several points. */
function linesOf(points, names) {
  const batches = SIDES.map((side) => points.filter((point) => point.side === side));
  const kinds = (batch, of) => distinct(batch.map(of)).length;
  const [encoder, size] = [({ of }) => of.labels.encoder ?? "all", ({ of }) => `${of.width}×${of.height}`];
  const parts = [
    batches.some((batch) => kinds(batch, encoder) > 1) && encoder,
    batches.some((batch) => kinds(batch, size) > 1 && kinds(batch, (one) => encoder(one) + size(one)) < batch.length) && size,
  ].filter(Boolean);
  const curves = Map.groupBy(points, (point) => parts.map((part) => part(point)).join(" "));
  return [...curves].flatMap(([curve, own], index) =>
    SIDES.map((side) => ({
      name: [names[side], curve].filter(Boolean).join(" · "),
      points: own.filter((point) => point.side === side),
      colour: (colours) => (side === "before" && curves.size === 1 ? colours.muted : colours.series(index)),
      symbol: symbolOf(index),
      ...(side === "before" && { dash: "dash", more: () => ({ opacity: 0.6 }) }),
    })).filter((line) => line.points.length > 0),
  );
}
