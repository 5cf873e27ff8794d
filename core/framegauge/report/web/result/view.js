// One result, from its verdict down to its details.

import { button, h, pageHeading, remarkList } from "../dom.js";
import { counted, inPlainWords } from "../format.js";
import { FrameViewer } from "../frames/viewer.js";
import { metricsOf, tracesOf } from "../metrics.js";
import { go } from "../router.js";
import { timeOf } from "../timeline.js";
import { alignmentCard } from "./alignment.js";
import { indicatorsCard } from "./indicators.js";
import { scores } from "./scores.js";
import { seriesCards } from "./series.js";
import { momentsCard, tracesCard } from "./traces.js";

/**
 * `frames` has the `worst` moments, the `heatScale`, and `load(frame, onwait)` for pictures.
 * Where only some frames can be loaded, as in a report, `only` lists them and `thumbnail(frame)` is at hand.
 */
export function showResult(page, { result, declared, frames, trail, actions, labels = {} }) {
  const metrics = metricsOf(result, declared);
  const [traces, time] = [tracesOf(metrics), timeOf(result)];
  const address = `#/${page.parts.join("/")}`;
  const canSee = (frame) => frames.only?.includes(frame) ?? true;
  const open = (frame) => go(`${address}/frames/${frame}`);
  const openAny = frames.only ? null : open;
  const viewer = new FrameViewer({ result, frames, traces, time, address });
  const first = frames.worst[0]?.frame ?? 0;
  const tags = Object.entries(labels).map(([name, text]) => h("span.badge", null, `${name}: ${text}`));
  const [alignment, indicators] = [alignmentCard(result, time, openAny), metrics.length > 0 && indicatorsCard(metrics)];
  const besideCurves = (part) => h("div.columns", null, part, seriesCards(metrics));
  page.show(
    result.pvs.name,
    pageHeading({
      trail,
      title: result.pvs.name,
      detail: [describe(result.pvs), h("br"), "Source: ", h("b", null, result.src.name), ` · ${describe(result.src)}`],
      actions: [canSee(first) && button("View frames", () => open(first), { class: "primary" }), actions],
    }),
    tags.length > 0 && h("div.tools", null, tags),
    scores(metrics),
    remarkList(remarks(result)),
    time.frames > 1 && traces.length > 0 && tracesCard(traces, time, openAny),
    time.frames > 1 && frames.worst.length > 0 && momentsCard(frames, time, canSee, open),
    // A still has no alignment map, so there the indicators stand beside the curves.
    time.frames > 1 ? [besideCurves(alignment), indicators] : [besideCurves(indicators), alignment],
    h("p.footnote", null, `Measured by framegauge ${result.version} on the ${result.backend} backend.`),
    viewer.element,
  );
  if (page.signal.aborted) return;
  page.onrest = ([part, frame]) => (part === "frames" ? viewer.open(Number(frame)) : viewer.close());
  page.onrest(page.rest);
}

function describe(video) {
  const length = video.frames > 1 ? `${counted(video.frames, "frame")} at ${Number(video.fps.toFixed(3))} fps` : "still";
  return `${video.width}×${video.height} ${video.pix_fmt}, ${length}`;
}

function remarks(result) {
  return [
    ...(result.identical ? [["note", "The two videos are identical."]] : []),
    ...result.warnings.map((warning) => ["warning", inPlainWords(warning.message)]),
    ...result.conversions.map((conversion) => ["note", inPlainWords(conversion)]),
  ];
}
