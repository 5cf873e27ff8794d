// A summary's tables: BD-rates, averages and pairs.

import { card, h, stateBadge, warningBadge } from "../dom.js";
import { change, counted, distinct, inPlainWords, kbps, notRanked, signed } from "../format.js";
import { scalesOf } from "../metrics.js";
import { dataTable, numberColumn, scoreColumns, withoutEmptyColumns } from "../table.js";

export function bdRate(percent) {
  return h("b", { class: Math.abs(percent) < 0.005 ? null : percent < 0 ? "better" : "worse" }, `${signed(percent, 2)}%`);
}

export function deltasCard({ bd, anchor }) {
  const rows = Object.entries(bd).flatMap(([metric, byEncoder]) =>
    Object.entries(byEncoder).flatMap(([encoder, overall]) => {
      const clips = Object.entries(overall.clips).map(([clip, delta]) => ({ ...delta, metric, encoder, clip }));
      const known = clips.filter((delta) => delta.bd_rate_percent !== null).length;
      const mean = { ...overall, overlap: null, notes: [], metric, encoder, clip: h("b", null, `Mean of ${counted(known, "clip")}`) };
      return clips.length === 1 ? clips : [...clips, mean];
    }),
  );
  const columns = [
    { title: "Metric", value: (row) => row.metric },
    { title: "Encoder", value: (row) => row.encoder, kind: "name" },
    { title: "Clip", value: (row) => row.clip, kind: "name" },
    numberColumn("BD-rate", (row) => row.bd_rate_percent, bdRate),
    numberColumn("BD-quality", (row) => row.bd_quality, change),
    numberColumn("Overlap", (row) => row.overlap, (share) => `${Math.round(100 * share)}%`),
    { title: "Notes", value: (row) => [row.reason, ...row.notes].filter(Boolean).join("; "), kind: "prose" },
  ];
  const hint = `Against ${anchor}. Below zero means fewer bits for the same quality.`;
  return card({ title: "BD-rate", hint }, dataTable("BD-rate", withoutEmptyColumns(columns, rows, 4), rows));
}

export function averagesCard(summary, order) {
  const columns = [
    { title: "HRC", value: (mean) => mean.hrc, kind: "name" },
    { title: "Test", value: (mean) => mean.test },
    numberColumn("Pairs", (mean) => mean.pairs, String),
    numberColumn("Missing", (mean) => mean.missing || null, String),
    ...scoreColumns(scalesOf(summary)),
  ];
  const table = dataTable("Averages", withoutEmptyColumns(columns, summary.averages), summary.averages, { order });
  return card({ title: "Averages", hint: "The mean over the clips, for each processing condition (HRC)." }, table);
}

/** `addressOf(index)` is where a row's result is, if anywhere, and `checkbox(index)` picks it. */
export function pairsCard(summary, order, addressOf, checkbox) {
  const rows = summary.rows.map((row, index) => ({ ...row, index, href: addressOf(index) }));
  const isSweep = summary.kind === "sweep";
  const labels = distinct(rows.flatMap((row) => Object.keys(row.labels))).filter((name) => !isSweep || name !== "hrc");
  const name = (row) => [
    checkbox(row.index),
    row.href ? h("a", { href: row.href }, row.pvs) : row.pvs,
    row.error && h("p.failure", null, row.error),
    notRanked(row.unranked).map((line) => h("p.unranked", null, inPlainWords(line))),
  ];
  const state = (row) => (row.state === "finished" ? warningBadge(row.warnings.map(({ message }) => message)) : stateBadge(row.state));
  const label = (key) => (row) => (Object.hasOwn(row.labels, key) ? row.labels[key] : null);
  const columns = [
    { title: "Processed", value: (row) => row.pvs, cell: name, kind: "name" },
    ...(distinct(rows.map((row) => row.clip)).length > 1 ? [{ title: "Source", value: (row) => row.clip }] : []),
    ...labels.map((key) => ({ title: key, value: label(key) })),
    rateColumn(summary, (row) => row),
    numberColumn("Encode (s)", (row) => row.encode_seconds, (seconds) => seconds.toFixed(2)),
    ...scoreColumns(scalesOf(summary)),
    { title: "State", value: (row) => (row.state === "finished" ? row.warnings.length || null : 1e9), cell: state },
  ];
  const table = dataTable("Pairs", withoutEmptyColumns(columns, rows), rows, { order });
  return card({ title: "Pairs", hint: "Choose a heading to sort. Pick several pairs of one source to compare them." }, table);
}

export function rateColumn({ rate }, rowOf) {
  const value = (entry) => rowOf(entry)?.[rate];
  return rate === "bitrate_kbps" ? numberColumn("kbit/s", value, kbps) : numberColumn("Bits/pixel", value);
}
