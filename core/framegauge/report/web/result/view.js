// One result, from its verdict down to its details.

import { button, h, later, pageHeading, remarkList } from "../dom.js";
import { cutsAt } from "../events.js";
import { describeVideo, inPlainWords } from "../format.js";
import { metricsOf, tracesOf } from "../metrics.js";
import { go } from "../router.js";
import { Timeline, timeOf } from "../timeline.js";
import { alignmentCard } from "./alignment.js";
import { resultViewer } from "./frames.js";
import { indicatorsCard } from "./indicators.js";
import { scores } from "./scores.js";
import { seriesCards } from "./series.js";
import { segmentsCard, shotsCard } from "./spans.js";
import { frameTracesOf, momentsCard, tracesCard } from "./traces.js";

const AROUND_A_SPAN = 0.15;

/**
 * `perFrame` is the result's `PerFrame`. The scores are shown at once, and what needs its lists follows.
 * `frames` has the `worst` moments, the `heatScale`, `load(frame, onwait)` for pictures, and their `count` if the
 * result comes without its lists.
 * Where only some frames can be loaded, as in a report, `only` lists them and `thumbnail(frame)` is at hand.
 */
export function showResult(page, { result, perFrame, declared, frames, trail, actions, labels = {} }) {
  const metrics = metricsOf(result, declared);
  const traces = tracesOf(result, metrics);
  const { shots = [], segments = [] } = result;
  const cuts = cutsAt(shots.slice(1).map((shot) => shot.first_frame));
  const time = timeOf(result.pvs, result.alignment.src_frame.length || frames.count, result.alignment.events, undefined, cuts);
  const canSee = (frame) => frames.only?.includes(frame) ?? true;
  const open = (frame) => go(page.address("frames", frame));
  const openAny = frames.only ? null : open;
  const viewer = resultViewer(page, { result, perFrame, frames, traces, time });
  const first = frames.worst[0]?.frame ?? 0;
  const tags = Object.entries(labels).map(([name, text]) => h("span.badge", null, `${name}: ${text}`));
  const alignment = later(async () => alignmentCard(result, await perFrame.sourceFrames(), { ...time, cuts: [] }, openAny));
  const indicators = metrics.length > 0 && indicatorsCard(metrics);
  const besideCurves = (part) => h("div.columns", null, part, seriesCards(metrics));
  const timeline = time.frames > 1 && traces.length > 0 && new Timeline("Quality over time", time, openAny);
  const zoomTo = ({ first_frame: start, frames: length }) => {
    if (!timeline) return;
    timeline.show(start - 0.5 - length * AROUND_A_SPAN, start - 0.5 + length * (1 + AROUND_A_SPAN));
    timeline.element.scrollIntoView({ block: "center" });
  };
  const lead = frames.worst[0]?.metric;
  const leadFirst = metrics.toSorted((a, b) => (b.name === lead) - (a.name === lead));
  page.show(
    result.pvs.name,
    pageHeading({
      trail,
      title: result.pvs.name,
      detail: [describeVideo(result.pvs), h("br"), "Source: ", h("b", null, result.src.name), ` · ${describeVideo(result.src)}`],
      actions: [canSee(first) && button("View frames", () => open(first), { class: "primary" }), actions],
    }),
    tags.length > 0 && h("div.tools", null, tags),
    scores(metrics),
    remarkList(remarks(result)),
    timeline && later(() => tracesCard(timeline, traces, frameTracesOf(result), perFrame, Boolean(openAny))),
    time.frames > 1 && frames.worst.length > 0 && momentsCard(frames, time, canSee, open),
    shots.length > 1 && shotsCard(shots, leadFirst, time, zoomTo),
    segments.length > 0 && segmentsCard(result, leadFirst, time, zoomTo),
    // A still has no alignment map, so there the indicators stand beside the curves.
    time.frames > 1 ? [besideCurves(alignment), indicators] : [besideCurves(indicators), alignment],
    h("p.footnote", null, `Measured by framegauge ${result.version} on the ${result.backend} backend.`),
    viewer.element,
  );
  viewer.followAddress();
}

function remarks(result) {
  return [
    ...(result.identical ? [["note", "The two videos are identical."]] : []),
    ...result.warnings.map((warning) => ["warning", inPlainWords(warning.message)]),
    ...result.conversions.map((conversion) => ["note", inPlainWords(conversion)]),
  ];
}
