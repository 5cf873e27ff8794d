// The results that are set side by side, and which of them can be ranked against each other.

import { h } from "../dom.js";
import { commonest, distinct, inPlainWords, notRanked } from "../format.js";
import { metricsOf, tracesOf } from "../metrics.js";
import { seriesColour } from "../theme.js";
import { sourceLength } from "./source-frames.js";

const DASHES = ["solid", "dash", "dot"];
const COLOURS_FOR_A_DASH = 6;
// These say what is measured and how it is reported. Each metric's own options are compared for that metric.
const NO_CONDITION = ["metrics", "model", "allow"];

/**
 * An entry has a `result`, its `perFrame`, its `href`, a `source` that is the same for the same SRC, any
 * `options` of the comparison, its `rates` as a batch's row has them, and `load(frame, onwait)` for pictures.
 * Its `unranked` says by metric what its score leaves out that others have; framegauge/verdict.py has the rule.
 * An encode is an entry with a `name` of its own, a `colour` and a `dash`, and the `reasons` why it is not ranked.
 */
export async function encodesOf(entries, declared) {
  const names = entries.map((entry) => entry.name ?? entry.result.pvs.name);
  const described = async (entry, index) => {
    const against = await entry.perFrame.scoredAgainst();
    const metrics = metricsOf(entry.result, declared);
    const isUnique = names.indexOf(names[index]) === names.lastIndexOf(names[index]);
    return {
      ...entry,
      index,
      against,
      name: isUnique ? names[index] : `${names[index]} (${index + 1})`,
      colour: index,
      dash: DASHES[Math.floor(index / COLOURS_FOR_A_DASH) % DASHES.length],
      length: sourceLength(entry.result.src, against),
      metrics: new Map(metrics.map((metric) => [metric.name, metric])),
      traces: new Map(tracesOf(entry.result, metrics).filter((trace) => trace.main).map((trace) => [trace.metric, trace])),
    };
  };
  return judged(await Promise.all(entries.map(described)));
}

/** The source and the options that most of them share are the ones that count. */
function judged(encodes) {
  const source = commonest(encodes.map((encode) => encode.source));
  const ofSource = encodes.filter((encode) => encode.source === source);
  const usual = JSON.parse(commonest(ofSource.map((encode) => JSON.stringify(conditionsOf(encode)))));
  const { src } = ofSource[0].result;
  return encodes.map((encode) => {
    const { name } = encode.result.src;
    const reasons = ofSource.includes(encode)
      ? departures(conditionsOf(encode), usual)
      : [`another source, ${name === src.name ? "of the same name" : name}`];
    const isOnAxis = ofSource.includes(encode) && conditionsOf(encode).pictures_per_frame === usual.pictures_per_frame;
    return { ...encode, reasons, isOnAxis };
  });
}

function conditionsOf({ options, result, length }) {
  const own = { ...options, align: result.alignment.mode, pictures_per_frame: length / result.src.frames };
  const inUse = Object.entries(own).filter(([name, value]) => value !== null && !NO_CONDITION.includes(name) && `${name}=${value}` !== "lower_rate=skip");
  return Object.fromEntries(inUse.sort().map(([name, value]) => [name, Array.isArray(value) ? value.join("; ") : value]));
}

function departures(own, usual) {
  return distinct([...Object.keys(own), ...Object.keys(usual)])
    .filter((name) => own[name] !== usual[name])
    .map((name) => `${name} ${own[name] ?? "not set"}, where others have ${usual[name] ?? "none"}`);
}

/** Defaults are filled in, since a result of an earlier release lacks the options that were added later. */
function settingsOf(metric) {
  const defaults = Object.fromEntries(metric.options.map((option) => [option.name, option.default]));
  return JSON.stringify(Object.fromEntries(Object.entries({ ...defaults, ...metric.measured.options }).sort()));
}

/** Why an encode's score of this metric is not ranked, for each of those that have one. */
export function reasonsFor(name, encodes) {
  return new Map([...unlikeSettings(name, encodes)].map(([encode, own]) => [encode, [...own, ...leftOut(name, encode)]]));
}

export function leftOut(name, { unranked }) {
  return Object.hasOwn(unranked, name) ? [unranked[name]] : [];
}

function unlikeSettings(name, encodes) {
  const scored = encodes.filter((encode) => encode.metrics.has(name));
  const alike = scored.filter((encode) => encode.reasons.length === 0);
  const usual = commonest(alike.map((encode) => settingsOf(encode.metrics.get(name))));
  const own = (encode) => departures(JSON.parse(settingsOf(encode.metrics.get(name))), JSON.parse(usual));
  return new Map(scored.map((encode) => [encode, alike.includes(encode) ? own(encode) : encode.reasons]));
}

/** What a reader must know before trusting the ranking, as `remarkList` takes it. */
export function cautions(encodes, metrics) {
  const reasons = metrics.map(({ name }) => [name, unlikeSettings(name, encodes)]);
  const warnings = encodes.flatMap((encode) => {
    if (encode.reasons.length > 0) {
      const left = encode.isOnAxis ? "is not ranked" : "is neither ranked nor drawn";
      return `${encode.name} ${left}: it was measured with ${encode.reasons.join("; ")}.`;
    }
    const unlike = reasons.filter(([, byEncode]) => byEncode.get(encode)?.length > 0);
    return [
      ...unlike.map(([name, byEncode]) => `${encode.name} is not ranked by ${name}: it was measured with ${byEncode.get(encode).join("; ")}.`),
      ...notRanked(encode.unranked).map((line) => `${encode.name}: ${inPlainWords(line)}`),
    ];
  });
  const versions = distinct(encodes.map((encode) => encode.result.version));
  const notes = versions.length > 1 ? [`Several versions of framegauge measured these: ${versions.join(", ")}.`] : [];
  return [...warnings.map((text) => ["warning", text]), ...notes.map((text) => ["note", text])];
}

/** A piece of the encode's line. */
export function swatch({ colour, dash }) {
  return h(`i.swatch.${dash}`, { style: { color: seriesColour(colour) } });
}
