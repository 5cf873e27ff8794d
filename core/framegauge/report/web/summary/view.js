// A batch or a sweep.

import { remarkList } from "../dom.js";
import { sentence } from "../format.js";
import { go } from "../router.js";
import { curvesCard, profilesCard } from "./curves.js";
import { averagesCard, deltasCard, pairsCard } from "./tables.js";
import { targetCards } from "./targets.js";

/** What the user picked and sorted, which outlasts a redraw of a batch that is still running. `picks` are of rows. */
export function newChoices(page, picks) {
  return { curves: { page, isPicking: false }, averages: {}, pairs: {}, picks };
}

export function summaryParts(summary, addressOf, choices) {
  const { picks } = choices;
  const canPick = (index) => Boolean(addressOf(index)) && summary.rows[index].state === "finished";
  const points = {
    isPicked: (index) => picks.has(index),
    onclick(index, { shiftKey }) {
      if (!canPick(index)) return;
      if (shiftKey || choices.curves.isPicking) picks.toggle(index);
      else go(addressOf(index));
    },
  };
  picks.onchange = () => document.querySelectorAll("fg-chart").forEach((chart) => chart.redrawSoon());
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
    ...targetCards(summary, addressOf, isUnderWay),
    rated.curves.length > 0 && curvesCard(rated, choices.curves, points),
    Object.keys(rated.bd).length > 0 && deltasCard(rated),
    summary.profiles.length > 0 && profilesCard(summary, points),
    summary.averages.some((mean) => mean.pairs > 1) && artefacts.size === 0 && averagesCard(summary, choices.averages),
    pairsCard(summary, choices.pairs, addressOf, (index) => canPick(index) && picks.checkbox(index, summary.rows[index].pvs)),
    picks.bar,
  ];
}
