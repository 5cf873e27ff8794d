// A batch or a sweep.

import { remarkList } from "../dom.js";
import { sentence } from "../format.js";
import { go } from "../router.js";
import { curvesCard, profilesCard } from "./curves.js";
import { averagesCard, deltasCard, pairsCard } from "./tables.js";

/** What the user picked and sorted, which outlasts a redraw of a batch that is still running. */
export function newChoices() {
  return { curves: {}, averages: {}, pairs: {} };
}

export function summaryParts(summary, addressOf, choices = newChoices()) {
  const openRow = (index) => addressOf(index) && go(addressOf(index));
  // A pattern sweep's curves would say again what its profiles say.
  const artefacts = new Set(summary.profiles.map((profile) => profile.artefact.split(".")[0]));
  const rated = {
    ...summary,
    curves: summary.curves.filter((curve) => !artefacts.has(curve.metric)),
    bd: Object.fromEntries(Object.entries(summary.bd).filter(([metric]) => !artefacts.has(metric))),
  };
  const isUnderWay = summary.rows.some((row) => row.state === "queued" || row.state === "running");
  const kindOf = (warning) => (isUnderWay && warning.code === "incomplete" ? "note" : "warning");
  return [
    remarkList(summary.warnings.map((warning) => [kindOf(warning), sentence(warning.message)])),
    rated.curves.length > 0 && curvesCard(rated, choices.curves, openRow),
    Object.keys(rated.bd).length > 0 && deltasCard(rated),
    summary.profiles.length > 0 && profilesCard(summary, openRow),
    summary.averages.some((mean) => mean.pairs > 1) && artefacts.size === 0 && averagesCard(summary, choices.averages),
    pairsCard(summary, choices.pairs, addressOf),
  ];
}
