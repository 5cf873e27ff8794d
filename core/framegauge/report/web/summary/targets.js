// What a sweep's quality targets chose.

import { card, h } from "../dom.js";
import { sentence } from "../format.js";
import { dataTable, numberColumn, withoutEmptyColumns } from "../table.js";
import { rateColumn } from "./tables.js";

/** `addressOf(index)` is where a row's result is, if anywhere. */
export function targetCards(summary, addressOf, isUnderWay) {
  const { ladder, chosen } = summary;
  const tables = [
    ["Ladder", "The cheapest size and setting that meets each target.", ladder],
    ["Targets", `The smallest encode that meets each target${ladder.length ? ", at each size" : ""}.`, chosen],
  ];
  return tables.map(([title, hint, entries]) => {
    const rows = entries.map((entry) => ({ ...entry, encode: summary.rows[entry.row] }));
    return rows.length > 0 && card({ title, hint }, dataTable(title, withoutEmptyColumns(columns(summary, addressOf, isUnderWay), rows), rows));
  });
}

function columns(summary, addressOf, isUnderWay) {
  const setting = (entry) => {
    const href = entry.row !== null && addressOf(entry.row);
    return href ? h("a", { href }, entry.setting) : entry.setting;
  };
  const outcome = ({ complete, met, reason }) => {
    const stopped = isUnderWay ? ["running", "Searching"] : ["failed", "Stopped"];
    const [tone, text] = !complete ? stopped : met ? ["finished", "Met"] : ["warned", "Not met; nearest shown"];
    return h(`span.badge.${tone}`, { title: reason && sentence(reason) }, text);
  };
  return [
    { title: "Target", value: (entry) => entry.target },
    { title: "Source", value: (entry) => entry.clip, kind: "name" },
    { title: "Encoder", value: (entry) => entry.encoder, kind: "name" },
    { title: "Size", value: (entry) => entry.size },
    { title: "Setting", value: (entry) => entry.setting, cell: setting },
    rateColumn(summary, (entry) => entry.encode),
    numberColumn("Reached", (entry) => entry.value),
    { title: "Outcome", value: (entry) => entry.met, cell: outcome },
  ];
}
