// Quality over time, and its worst moments.

import { button, card, fill, h, placeholder, select } from "../dom.js";
import { describeEvent, eventKey, eventsAt } from "../events.js";
import { distinct, number, sentence } from "../format.js";
import { moment } from "../frames/moment.js";
import { seriesColour } from "../theme.js";

const SHOWN_AT_FIRST = 5;
const FRAME_TRACES = {
  frame_size: { title: "frame_size · Coded size, in bytes", whole: true, aboutZero: true },
  frame_type: { title: "frame_type · Picture type", labels: ["B", "P", "I"] },
};

/** What each frame cost, as traces that follow those of the metrics. */
export function frameTracesOf(result) {
  const keys = result.frame_trace_names ?? Object.keys(result.traces ?? {});
  const colour = Object.keys(result.metrics).length;
  return keys.filter((key) => key in FRAME_TRACES).map((key) => ({ ...FRAME_TRACES[key], name: key, key, colour }));
}

export async function tracesCard(timeline, scores, costs, perFrame, isPickable) {
  const { time } = timeline;
  const traces = [...scores, ...costs];
  const shown = new Set([...scores.filter((trace) => trace.main).slice(0, SHOWN_AT_FIRST), ...costs]);
  const [chooser, failure] = [h("div.tools.chips"), h("div")];
  const rowOf = async (trace) => {
    const values = await perFrame.trace(trace);
    return { ...trace, values: trace.labels ? values.map((label) => label && trace.labels.indexOf(label)) : values };
  };

  async function toggle(trace) {
    try {
      await perFrame.trace(trace);
      if (!shown.delete(trace)) shown.add(trace);
      fill(failure);
    } catch (error) {
      fill(failure, placeholder("error", `${trace.name} cannot be shown`, sentence(error.message)));
    }
    await draw();
    chooser.querySelector("select").focus();
  }

  async function draw() {
    const drawn = traces.filter((trace) => shown.has(trace));
    timeline.rows = await Promise.all(drawn.map(rowOf));
    const chips = drawn.map((trace) => {
      const attributes = { class: "chip", "aria-label": `Hide ${trace.name}`, disabled: shown.size === 1 };
      const swatch = h("i", { style: { color: seriesColour(trace.colour) } });
      return button([swatch, trace.name, h("span.muted", null, "×")], () => toggle(trace), attributes);
    });
    const others = traces.flatMap((trace, index) => (shown.has(trace) ? [] : [[index, trace.title]]));
    const adder = select("Add a trace", [["", "Add a trace…"], ...others], "", (index) => toggle(traces[index]));
    fill(chooser, chips, adder);
  }

  await draw();
  const hint = `Drag to zoom.${isPickable ? " Click to see the frame." : ""}`;
  const tools = [eventKey([...time.cuts, ...time.events]), timeline.controls()];
  return card({ title: "Quality over time", hint, tools }, chooser, failure, timeline.element);
}

/** `canSee(frame)` says whether there are pictures of it. */
export function momentsCard({ worst, thumbnail }, time, canSee, onpick) {
  const moments = worst.map(({ frame, metric, value }) => {
    // dmos marks down the last frame before a drop or a freeze.
    const [event] = [frame, frame + 1].flatMap((at) => eventsAt(time.events, at)).filter(({ kind }) => kind !== "rate_change");
    const remarks = [`Frame ${frame}`, event && describeEvent(event)];
    const onclick = canSee(frame) && (() => onpick(frame));
    return moment({ picture: thumbnail?.(frame), at: time.at(frame), reading: `${metric} ${number(value)}`, remarks, onclick });
  });
  const hint = `The frames rated worst by ${distinct(worst.map((moment) => moment.metric)).join(" and by ")}.`;
  return card({ title: "Worst moments", hint }, h("div.moments", null, moments));
}
