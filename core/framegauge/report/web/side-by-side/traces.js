// One metric's traces overlaid, their differences from the anchor, where those are widest, and their distributions.

import { button, card, fill, h, labelled, later, select } from "../dom.js";
import { eventKey } from "../events.js";
import { change, withUnit } from "../format.js";
import { moment } from "../frames/moment.js";
import { direction, qualitySign } from "../metrics.js";
import { Timeline } from "../timeline.js";
import { distributionCard, sortedWorstFirst } from "./distribution.js";
import { reasonsFor, swatch } from "./encodes.js";
import { differences, onSourceFrames, widestGaps } from "./source-frames.js";

const ROW_HEIGHT = 230;

/**
 * The address keeps the choices: `metric`, `anchor`, `hide` and `frames`. `frames` has `open(frame, encode, anchor)`,
 * and, where not all can be seen, `only` and `thumbnail(frame, encode)`. `ondraw` is given the row of overlaid traces.
 */
export function traceParts(page, { encodes, metrics, lead, time, frames, ondraw }) {
  const { query } = page;
  const hidden = new Set(numbersIn(query.get("hide"), ","));
  let metric = metrics.find(({ name }) => name === query.get("metric")) ?? metrics.find(({ name }) => name === lead) ?? metrics[0];
  let anchor = null;
  const timeline = new Timeline("Quality over the source's frames", time, (frame) => frames.open(frame), ROW_HEIGHT);
  const [chips, anchors, plot, below] = [h("div.tools.chips"), h("span"), h("div"), h("div.stack")];
  const loaded = new Map();

  /** A line for each encode that has the metric's trace. */
  async function linesOf(metric) {
    const [reasons, sign] = [reasonsFor(metric.name, encodes), qualitySign(metric) || 1];
    const lineOf = async (encode) => {
      const trace = await encode.perFrame.trace(encode.traces.get(metric.name));
      const { index, colour, dash } = encode;
      const name = reasons.get(encode).length > 0 ? `≠ ${encode.name}` : encode.name;
      const [values, sorted] = [onSourceFrames(trace, encode.against, time.frames, sign), sortedWorstFirst(trace, sign)];
      return { encode, index, name, colour, dash, values, sorted, reasons: reasons.get(encode) };
    };
    const lines = await Promise.all(encodes.filter((encode) => encode.traces.has(metric.name)).map(lineOf));
    return lines.filter((line) => line.sorted.length > 0);
  }

  function load() {
    const asked = metric;
    fill(below);
    const parts = async () => {
      if (!loaded.has(asked)) loaded.set(asked, await linesOf(asked));
      if (asked !== metric) return null;
      if (loaded.get(asked).length === 0) return h("p.muted", null, `${asked.name} has no value for any frame.`);
      drawChoices(loaded.get(asked));
      draw(loaded.get(asked));
      return timeline.element;
    };
    fill(plot, later(parts));
  }

  function drawChoices(lines) {
    anchor = lines.find((line) => String(line.index) === query.get("anchor")) ?? lines.find((line) => line.reasons.length === 0) ?? lines[0];
    const onanchor = (index) => {
      anchor = lines.find((line) => String(line.index) === index);
      page.remember({ anchor: index });
      draw(lines);
    };
    fill(anchors, labelled("Anchor", select("Anchor", lines.map((line) => [line.index, line.name]), anchor.index, onanchor)));
    const chip = (line) => {
      const toggle = ({ currentTarget: pressed }) => {
        if (!hidden.delete(line.index)) hidden.add(line.index);
        pressed.ariaPressed = String(!hidden.has(line.index));
        page.remember({ hide: [...hidden].join(",") });
        draw(lines);
      };
      return button([swatch(line), h("span", null, line.name)], toggle, { class: "chip", "aria-pressed": String(!hidden.has(line.index)) });
    };
    fill(chips, lines.map(chip));
  }

  function draw(lines) {
    const shown = lines.filter((line) => !hidden.has(line.index));
    const gaps = shown.filter((line) => line !== anchor).map((line) => ({ ...line, values: differences(line.values, anchor.values) }));
    const title = [withUnit(metric.name, metric.unit), qualitySign(metric) && direction(metric).toLowerCase()];
    const overlaid = { title: title.filter(Boolean).join(" · "), lines: shown };
    timeline.rows = [overlaid, ...(gaps.length > 0 ? [{ title: `Difference from ${anchor.name}`, lines: gaps, aboutZero: true }] : [])];
    ondraw(overlaid);
    fill(below, gaps.length > 0 && gapsCard(gaps, anchor, metric, time, frames), shown.length > 0 && distributionCard(shown, metric));
  }

  const range = numbersIn(query.get("frames"), "-");
  if (range.length === 2) timeline.show(range[0] - 0.5, range[1] + 0.5);
  timeline.onrange = (range) => page.remember({ frames: range?.join("-") });
  const onmetric = (name) => {
    metric = metrics.find((one) => one.name === name);
    page.remember({ metric: name });
    load();
  };
  load();
  const chooser = select("Metric", metrics.map(({ name }) => [name, name]), metric.name, onmetric);
  const hint = `A gap is a frame that the encode skips. Drag to zoom. Click to see the ${frames.only ? "nearest frame that this report holds" : "frame"}.`;
  const tools = [labelled("Metric", chooser), anchors, eventKey(time.cuts), timeline.controls()];
  return [card({ title: "Quality over time", hint, tools }, chips, plot), below];
}

function gapsCard(gaps, anchor, metric, time, frames) {
  const moments = widestGaps(gaps, time.fps).map(({ frame, line }) =>
    moment({
      picture: frames.thumbnail?.(frame, line.encode),
      at: time.at(frame),
      reading: `${metric.name} ${change(line.values[frame])}`,
      remarks: [[swatch(line), line.name], `Source frame ${frame}`],
      onclick: (frames.only?.includes(frame) ?? true) && (() => frames.open(frame, line.encode, anchor.encode)),
    }),
  );
  const apart = gaps.filter(({ values }) => values.every((value) => value === null));
  return card(
    { title: "Where they differ most", hint: `The largest differences from ${anchor.name}.${frames.only ? " A report can open only those whose time is in blue." : ""}` },
    moments.length > 0 && h("div.moments", null, moments),
    moments.length === 0 && apart.length < gaps.length && h("p.muted", null, `No frame differs in ${metric.name}.`),
    apart.map(({ name }) => h("p.muted", null, `${name} and the anchor were scored on no source frame in common.`)),
  );
}

function numbersIn(text, separator) {
  return (text ?? "").split(separator).filter((part) => /^\d+$/.test(part)).map(Number);
}
