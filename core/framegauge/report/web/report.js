// The self-contained report: the dashboard's views, over data that the page holds.

import { changesParts } from "./changes.js";
import { button, h, pageHeading, placeholder, saveFile } from "./dom.js";
import { counted } from "./format.js";
import { catalogue } from "./metrics.js";
import { PerFrame } from "./per-frame.js";
import { resultPicks } from "./picks.js";
import { showResult } from "./result/view.js";
import { go, startRouter } from "./router.js";
import { showSideBySide } from "./side-by-side/view.js";
import { newChoices, summaryParts } from "./summary/view.js";
import { themeSwitch } from "./theme.js";
import { validationParts } from "./validation.js";

const report = JSON.parse(document.getElementById("report").textContent);
const declared = catalogue(report.metrics);
const entries = new Map(report.results.map((entry) => [String(entry.index), opened(entry)]));
const home = { href: "#/", label: report.title };

/** Pictures are held once however many results show them, and named by their place in the report's list. */
function opened(entry) {
  const withPictures = (one) => Object.fromEntries(Object.entries(one).map(([name, place]) => [name, report.pictures[place]]));
  const held = new Map(entry.frames.map((one) => [one.frame, { ...one, pictures: withPictures(one.pictures) }]));
  const load = async (frame) => {
    if (!held.has(frame)) throw new Error("the report holds no pictures of it");
    const { src_frame: sourceFrame, pictures, detail } = held.get(frame);
    return { sourceFrame, pictures, detail };
  };
  const rates = report.summary?.rows[entry.index] ?? entry.rates;
  return { ...entry, rates, held, load, perFrame: PerFrame.within(entry.result), href: `#/results/${entry.index}` };
}

/** The page's policy lets this one script run, by its hash. */
async function unpackPlotly() {
  const packed = Uint8Array.from(atob(document.getElementById("plotly").textContent), (byte) => byte.charCodeAt(0));
  const code = await new Response(new Blob([packed]).stream().pipeThrough(new DecompressionStream("gzip"))).text();
  document.head.append(h("script", null, code));
}

function download(content, name) {
  return button("JSON", () => saveFile(new Blob([JSON.stringify(content)]), name), { title: "Download as JSON" });
}

function resultPage(page, { result, perFrame, worst, held, load }) {
  const only = [...held.keys()].sort((a, b) => a - b);
  const thumbnail = (frame) => held.get(frame)?.pictures.pvs;
  showResult(page, {
    result,
    perFrame,
    declared,
    frames: { worst, heatScale: report.heat_scale, only, load, thumbnail },
    trail: (report.summary || entries.size > 1) && home,
    actions: download(result, `${result.pvs.name}.json`),
  });
}

function summaryPage(page, summary) {
  const held = entries.size < summary.rows.length ? ` This page holds the full results of ${entries.size}.` : "";
  const detail = `${counted(summary.rows.length, "pair")}.${held}`;
  const addressOf = (index) => entries.get(String(index))?.href;
  const heading = pageHeading({ title: report.title, detail, actions: download(summary, "summary.json") });
  page.show(report.title, heading, summaryParts(summary, addressOf, newChoices(page, resultPicks())));
}

function validationPage(page, validation) {
  const detail = `${counted(validation.ratings.length, "rated clip")}.`;
  const heading = pageHeading({ title: report.title, detail, actions: download(validation, "validation.json") });
  page.show(report.title, heading, validationParts(validation));
}

function changesPage(page, changes) {
  const heading = pageHeading({ title: report.title, actions: download(changes, "changes.json") });
  page.show(report.title, heading, changesParts(page, changes));
}

function open(page) {
  const [section, indices = ""] = page.parts;
  const named = indices.split(/,|%2C/i).flatMap((index) => entries.get(index) ?? []);
  if (section === "results" && named.length > 0) return resultPage(page, named[0]);
  if (section === "compare" && named.length > 0) {
    return showSideBySide(page, { entries: named, declared, trail: report.summary && home, lead: named[0].lead });
  }
  if (report.validation) return validationPage(page, report.validation);
  if (report.changes) return changesPage(page, report.changes);
  if (report.summary) return summaryPage(page, report.summary);
  return go(`#/${entries.size > 1 ? "compare" : "results"}/${[...entries.keys()]}`, { replace: true });
}

document.querySelector(".masthead").append(themeSwitch());
unpackPlotly().then(() => {
  startRouter(document.querySelector("main"), open, (error) => placeholder("error", "This cannot be shown", error.message));
});
