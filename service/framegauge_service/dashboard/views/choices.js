// The metrics and options of a submission, built from what the service declares.

import { card, fill, h, select, withCode } from "../../web/dom.js";

const ALIGNMENTS = [
  ["auto", "auto: frame by frame"],
  ["constant", "constant: one shift and delay"],
  ["none", "none: as stored"],
  ["native", "native: each model's own"],
];

const LOWER_RATES = [
  ["", "Score its frames, and don't rank it"],
  ["repeat", "repeat: score it as a viewer sees it"],
  ["skip", "skip: score its frames, and rank it"],
];

export function field(label, control, hint) {
  return h("label.field", null, label, control, hint && h("span.footnote", null, withCode(hint)));
}

/** `preset` names the metrics that the service takes when it is told none. `read` gives the request's fields. */
export function choicesCard(metrics, preset, align) {
  const entries = metrics.map((metric) => ({
    metric,
    box: h("input", { type: "checkbox", checked: preset.includes(metric.name), onchange: () => drawOptions() }),
    controls: metric.options.map(optionControl),
  }));
  const chosen = () => entries.filter(({ box }) => box.checked);
  const text = (placeholder) => h("input", { placeholder });
  const fields = {
    align: ["Alignment", select("Alignment", ALIGNMENTS, align)],
    lower_rate: ["Lower frame rate", select("Lower frame rate", LOWER_RATES, "")],
    display: ["Scale to a display", text("The SRC's size, or 1920x1080")],
    ignore: ["Areas to ignore", text("X,Y,W,H; X,Y,W,H")],
    max_frames: ["Frames to read", h("input", { type: "number", min: 1, placeholder: "All" })],
    size: ["Raw size", text("1920x1080")],
    pix_fmt: ["Raw pixel format", text("yuv420p")],
    fps: ["Raw frame rate", text("30000/1001")],
  };
  const metricOptions = h("div.fields");

  function drawOptions() {
    const labelled = ({ metric, controls }) =>
      metric.options.map((option, index) => field(`${metric.name}: ${option.name}`, controls[index], option.help));
    fill(metricOptions, chosen().map(labelled));
  }

  function read() {
    const specs = chosen().map(({ metric, controls }) => {
      const changed = metric.options.flatMap((option, index) => {
        const value = controls[index].value.trim();
        return value && value !== String(option.default) ? `${option.name}=${value}` : [];
      });
      return [metric.name, ...changed].join(":");
    });
    if (specs.length === 0) throw new Error("choose at least one metric");
    const given = Object.entries(fields).filter(([, [, control]]) => control.value.trim());
    const values = given.map(([name, [, control]]) => [name, control.type === "number" ? control.valueAsNumber : control.value.trim()]);
    // A metric that cannot apply is left out of the preset, but is an error when named.
    const isPreset = specs.length === preset.length && specs.every((spec) => preset.includes(spec));
    return { ...Object.fromEntries(values), ...(!isPreset && { metrics: specs }) };
  }

  drawOptions();
  const boxes = entries.map(({ metric, box }) =>
    h("label.choice", null, box, h("span", null, h("b", null, metric.name), h("span.footnote", null, metric.summary))),
  );
  const general = h("div.fields", null, Object.values(fields).map(([label, control]) => field(label, control)));
  const more = h("details", null, h("summary", null, "Alignment, raw video and metric options"), general, metricOptions);
  return { element: card({ title: "Metrics" }, h("div.choices", null, boxes), more), read };
}

function optionControl(option) {
  const choices = option.type === "bool" ? ["true", "false"] : option.choices;
  if (choices.length === 0) return h("input", { placeholder: option.default === null ? "" : String(option.default) });
  const unset = option.default === null ? [["", ""]] : [];
  return select(null, [...unset, ...choices.map((choice) => [choice, choice])], String(option.default));
}
