// What changed between two batches.

import { card, h, remarkList } from "./dom.js";
import { change, counted, number, sentence, signed, withUnit } from "./format.js";
import { scalesOf } from "./metrics.js";
import { labelsText, changeCurvesCard } from "./change-curves.js";
import { deltasCard } from "./summary/tables.js";
import { dataTable, numberColumn, withoutEmptyColumns } from "./table.js";

const VERDICTS = {
  worse: "Worse",
  mixed: "Rate traded for score",
  better: "Better",
  same: "The same",
  not_comparable: "Not comparable",
  missing: "No result now",
  new: "New",
};

/** `addressOf(row)` is where a row's two results are side by side, if anywhere. `names` serve where labels name no batch. */
export function changesParts(page, changes, { addressOf = () => null, names = ["earlier", "later"] } = {}) {
  const [before, after] = [changes.before_labels, changes.after_labels].map((labels, index) => labelsText(labels) || names[index]);
  const byVerdict = Map.groupBy(changes.rows, (row) => row.verdict);
  const count = (verdict) => byVerdict.get(verdict)?.length ?? 0;
  const figure = (verdict) => h("p.figure", null, h("strong", null, count(verdict)), h("span", null, `of ${counted(changes.rows.length, "row")}`));
  const tile = ([verdict, title]) => h("section.card.tile", { "aria-label": title }, h("h2", null, title), figure(verdict));
  const rowsCard = (title, hint, rows) => rows.length > 0 && card({ title, hint }, rowsTable(title, rows, changes, addressOf));
  const hint = `The worst first. Off curve is the rate spent over what the earlier curve needs for that score; ${changes.tolerance_percent}% is tolerated.`;
  const others = changes.rows.filter(({ verdict }) => verdict !== "worse" && verdict !== "not_comparable");
  return [
    h("div.tiles", null, Object.entries(VERDICTS).filter(([verdict]) => verdict === "worse" || count(verdict) > 0).map(tile)),
    remarkList([...gate(changes.failures), ...changes.warnings.map((warning) => ["warning", sentence(warning.message)])]),
    changeCurvesCard(page, changes, { before, after }, addressOf),
    Object.keys(changes.bd).length > 0 && deltasCard({ bd: changes.bd, anchor: labelsText(changes.before_labels) || "the earlier batch" }),
    rowsCard("Rows that got worse", hint, byVerdict.get("worse") ?? []),
    rowsCard("Rows that are not comparable", "They were measured with other options, sources or coverage.", byVerdict.get("not_comparable") ?? []),
    rowsCard("Other rows", null, others),
  ];
}

function gate(failures) {
  return failures?.length === 0 ? [["note", "The gate passed."]] : (failures ?? []).map((failure) => ["warning", `Gate failed: ${failure}`]);
}

function rowsTable(label, rows, changes, addressOf) {
  const named = (row) => row.after ?? row.before;
  const name = (row) => (addressOf(row) ? h("a", { href: addressOf(row) }, named(row).pvs) : named(row).pvs);
  const movement = (text, gain, before, after) => [
    h("b", { class: gain > 0 ? "better" : gain < 0 ? "worse" : null }, text),
    h("p.muted", null, `${before} → ${after}`),
  ];
  const rate = ({ rate_percent: rise, before, after }) =>
    movement(`${signed(rise, 2)}%`, -rise, number(before[changes.rate]), number(after[changes.rate]));
  const score = ({ name, higher_is_better: isHigher }) => ({ changes: { [name]: by }, before, after }) =>
    movement(change(by), isHigher ? by : -by, number(before.scores[name]), number(after.scores[name]));
  const farthest = ({ distance_percent: own }) => (Object.keys(own).length > 0 ? Math.max(...Object.values(own)) : null);
  const withBoth = (column, cell) => ({ ...column, cell: (row) => (column.value(row) == null ? column.cell(row) : cell(row)) });
  const columns = [
    { title: "Processed", value: (row) => named(row).pvs, cell: name, kind: "name" },
    { title: "Clip", value: (row) => named(row).clip, kind: "name" },
    withBoth(numberColumn(changes.rate === "bitrate_kbps" ? "kbit/s" : "Bits/pixel", (row) => row.rate_percent), rate),
    ...scalesOf(changes).map((scale) => withBoth(numberColumn(withUnit(scale.name, scale.unit), (row) => row.changes[scale.name]), score(scale))),
    numberColumn("Off curve", farthest, (percent) => h("b", null, `${signed(percent, 2)}%`)),
    { title: "Verdict", value: (row) => row.reasons.join("; ") || VERDICTS[row.verdict].toLowerCase(), kind: "prose" },
  ];
  return dataTable(label, withoutEmptyColumns(columns, rows), rows, { order: {} });
}
