// The self-contained report: the dashboard's views, over data that the page holds.

import { button, card, h, pageHeading, placeholder, saveFile } from "./dom.js";
import { counted, distinct, withUnit } from "./format.js";
import { catalogue } from "./metrics.js";
import { showResult } from "./result/view.js";
import { go, startRouter } from "./router.js";
import { summaryParts } from "./summary/view.js";
import { dataTable, numberColumn } from "./table.js";
import { themeSwitch } from "./theme.js";
import { validationParts } from "./validation.js";

const report = JSON.parse(document.getElementById("report").textContent);
const declared = catalogue(report.metrics);
const entries = new Map(report.results.map((entry) => [String(entry.index), entry]));
const isSingle = !report.summary && entries.size === 1;

function addressOf(index) {
  return entries.has(String(index)) ? `#/results/${index}` : null;
}

function download(content, name) {
  return button("JSON", () => saveFile(new Blob([JSON.stringify(content)]), name), { title: "Download as JSON" });
}

function resultPage(page, { result, worst, frames }) {
  const held = new Map(frames.map((entry) => [entry.frame, entry]));
  const load = async (frame) => {
    if (!held.has(frame)) throw new Error("the report holds no pictures of it");
    return { sourceFrame: held.get(frame).src_frame, pictures: held.get(frame).pictures };
  };
  const only = [...held.keys()].sort((a, b) => a - b);
  showResult(page, {
    result,
    declared,
    frames: { worst, heatScale: report.heat_scale, only, load, thumbnail: (frame) => held.get(frame)?.pictures.pvs },
    trail: !isSingle && { href: "#/", label: report.title },
    actions: download(result, `${result.pvs.name}.json`),
  });
}

function summaryPage(page, summary) {
  const held = entries.size < summary.rows.length ? ` This page holds the full results of ${entries.size}.` : "";
  const detail = `${counted(summary.rows.length, "pair")}.${held}`;
  const heading = pageHeading({ title: report.title, detail, actions: download(summary, "summary.json") });
  page.show(report.title, heading, summaryParts(summary, addressOf));
}

function validationPage(page, validation) {
  const detail = `${counted(validation.ratings.length, "rated clip")}.`;
  const heading = pageHeading({ title: report.title, detail, actions: download(validation, "validation.json") });
  page.show(report.title, heading, validationParts(validation));
}

function listPage(page) {
  const names = distinct(report.results.flatMap(({ result }) => Object.keys(result.metrics)));
  const link = ({ index, result }) => h("a", { href: addressOf(index) }, result.pvs.name);
  const columns = [
    { title: "Processed", value: ({ result }) => result.pvs.name, cell: link, kind: "name" },
    ...names.map((name) => numberColumn(withUnit(name, declared(name).unit), ({ result }) => result.metrics[name]?.score)),
    numberColumn("Warnings", ({ result }) => result.warnings.length, String),
  ];
  const table = dataTable("Results", columns, report.results, { order: {} });
  page.show(report.title, pageHeading({ title: report.title }), card({ title: "Results" }, table));
}

function open(page) {
  const [section, index] = page.parts;
  if (section === "results" && entries.has(index)) return resultPage(page, entries.get(index));
  if (report.validation) return validationPage(page, report.validation);
  if (isSingle) return go(addressOf(report.results[0].index), { replace: true });
  return report.summary ? summaryPage(page, report.summary) : listPage(page);
}

document.querySelector(".masthead").append(themeSwitch());
startRouter(document.querySelector("main"), open, (error) => placeholder("error", "This cannot be shown", error.message));
