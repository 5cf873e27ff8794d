// Uploads files, and makes a job, a batch or a sweep of them.

import { button, card, fill, h, pageHeading } from "../../web/dom.js";
import { sentence } from "../../web/format.js";
import { go } from "../../web/router.js";
import { get, post } from "../api.js";
import { choicesCard, field } from "./choices.js";
import { DropZone } from "./drop-zone.js";

const ENCODERS = "libx264:crf=22,27,32,37\nlibsvtav1:crf=32,42,52,62";

export async function submitPage(page) {
  const metrics = await get("metrics", page.signal);
  const isSweep = page.query.has("sweep");
  const work = isSweep ? sweep() : comparison();
  const preset = isSweep ? ["vmaf", "psnr"] : metrics.filter((metric) => metric.default).map((metric) => metric.name);
  const choices = choicesCard(metrics, preset, isSweep ? "none" : "auto");
  const inputs = h("fieldset.stack", null, h("div.columns", null, work.parts), choices.element);
  const [start, message] = [h("button.primary", null, isSweep ? "Encode and measure" : "Measure"), h("p", { role: "alert" })];
  let stopper = null;
  const stop = button("Stop", () => stopper.abort(), { hidden: true });

  async function onsubmit(event) {
    event.preventDefault();
    stopper = new AbortController();
    const signal = AbortSignal.any([stopper.signal, page.signal]);
    addEventListener("beforeunload", (leaving) => leaving.preventDefault(), { signal });
    setBusy(true, h("span.muted", null, "Uploading…"));
    try {
      const asked = choices.read();
      const empty = work.zones.find((zone) => zone.entries.length === 0);
      if (empty) throw new Error(`“${empty.title}” needs a file`);
      scrollTo(0, 0);
      for (const zone of work.zones) await zone.upload(signal);
      go(await work.submit(asked));
    } catch (error) {
      setBusy(false, !signal.aborted && h("span.failure", null, sentence(error.message)));
    } finally {
      stopper.abort();
    }
  }

  function setBusy(isBusy, text) {
    inputs.disabled = start.disabled = isBusy;
    stop.hidden = !isBusy;
    fill(message, text);
  }

  const tab = (label, href, isCurrent) => h("a.button", { href, "aria-current": isCurrent && "page" }, label);
  const tabs = h("div.segmented", null, tab("Compare files", "#/submit", !isSweep), tab("Sweep encoders", "#/submit?sweep", isSweep));
  const title = isSweep ? "New sweep" : "New comparison";
  const form = h("form.stack", { onsubmit }, inputs, h("div.tools.launch", null, start, stop, message));
  page.show(title, pageHeading({ title, actions: tabs }), form);
}

function named(role, { media, file }) {
  return { [role]: media.id, [`${role}_name`]: file.name };
}

function comparison() {
  const source = new DropZone("Source", "The original, before processing");
  const processed = new DropZone("Processed", "One file makes a job, and several a batch", { multiple: true, labelled: true });

  async function submit(asked) {
    const [src] = source.entries;
    const pairs = processed.entries.map((pvs) => {
      const encoder = pvs.encoder.value.trim();
      return { ...named("src", src), ...named("pvs", pvs), labels: encoder ? { encoder } : {} };
    });
    if (pairs.length === 1) return `#/jobs/${(await post("jobs", { ...asked, ...pairs[0] })).id}`;
    return `#/batches/${(await post("batches", { ...asked, name: src.file.name, pairs })).id}`;
  }

  return { zones: [source, processed], parts: [source.element, processed.element], submit };
}

function sweep() {
  const sources = new DropZone("Sources", "Each is encoded at every setting and size", { multiple: true });
  const encoders = h("textarea", { rows: 3, required: true, spellcheck: "false" }, ENCODERS);
  const sizes = h("input", { placeholder: "source, 720p, 640x360" });
  const targets = h("input", { placeholder: "vmaf=80, vmaf=93" });
  const sample = h("input", { type: "number", min: 1, max: 100, placeholder: "8" });
  const settings = h(
    "div.stack",
    null,
    field("Encoders", encoders, "One on each line. BD-rates are against the first."),
    field("Sizes", sizes, "For a ladder. Leave it empty to encode at the source's size."),
    field("Quality targets", targets, "Searches for the smallest encode that meets each, between the rates given above."),
    field("Samples", sample, "For a long title: search on this many short samples, and encode it whole only to confirm."),
  );

  async function submit(asked) {
    const listed = (text, separator) => text.split(separator).map((part) => part.trim()).filter(Boolean);
    const request = {
      sources: sources.entries.map((entry) => named("src", entry)),
      encoders: listed(encoders.value, "\n"),
      sizes: listed(sizes.value, ","),
      targets: targets.value.trim() ? [targets.value] : [],
      sample: sample.value ? Number(sample.value) : null,
    };
    return `#/batches/${(await post("batches", { ...asked, sweep: request })).id}`;
  }

  return { zones: [sources], parts: [sources.element, card({ title: "Encoding" }, settings)], submit };
}
