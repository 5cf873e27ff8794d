// Quality over time, and its worst moments.

import { button, card, fill, h, placeholder, select } from "../dom.js";
import { describeEvent, eventKey, eventsAt } from "../events.js";
import { distinct, number, sentence } from "../format.js";
import { moment } from "../frames/moment.js";
import { seriesColour } from "../theme.js";
import { Timeline } from "../timeline.js";

const SHOWN_AT_FIRST = 5;

export async function tracesCard(traces, perFrame, time, onpick) {
  const timeline = new Timeline("Quality over time", time, onpick);
  const shown = new Set(traces.filter((trace) => trace.main).slice(0, SHOWN_AT_FIRST));
  const [chooser, failure] = [h("div.tools.chips"), h("div")];
  const rowOf = async (trace) => ({ ...trace, values: await perFrame.trace(trace) });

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
  const hint = `Drag to zoom.${onpick ? " Click to see the frame." : ""}`;
  const tools = [eventKey(time.events), timeline.controls()];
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
