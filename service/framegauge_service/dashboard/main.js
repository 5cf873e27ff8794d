// Chooses the view for an address.

import { button, h, placeholder } from "../web/dom.js";
import { sentence } from "../web/format.js";
import { startRouter } from "../web/router.js";
import { themeSwitch } from "../web/theme.js";
import { ApiError, apiKey } from "./api.js";
import { batchPage } from "./views/batch.js";
import { batchesPage } from "./views/batches.js";
import { changesPage } from "./views/changes.js";
import { jobPage } from "./views/job.js";
import { jobsPage } from "./views/jobs.js";
import { keyForm } from "./views/key.js";
import { sideBySidePage } from "./views/side-by-side.js";
import { submitPage } from "./views/submit.js";
import { trendPage } from "./views/trend.js";

/** For each section, the view of so many ids. */
const VIEWS = new Map([
  ["jobs", (ids) => [jobsPage, jobPage][ids]],
  ["batches", (ids) => [batchesPage, batchPage, changesPage][ids]],
  ["compare", (ids) => ids > 0 && sideBySidePage],
  ["trend", (ids) => [trendPage][ids]],
  ["submit", (ids) => [submitPage][ids]],
]);

function open(page) {
  const [section = "jobs", named] = page.parts;
  const ids = named?.split(/,|%2C/i) ?? [];
  const tab = section === "trend" ? "batches" : section;
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.hash === `#/${tab}` ? "page" : null;
  if (document.documentElement.dataset.key && !apiKey.get()) return page.show("API key", keyForm(() => reopen()));
  const view = VIEWS.get(section)?.(ids.length);
  if (!view || !ids.every((id) => /^[0-9a-f]{32}$/.test(id))) throw new ApiError(404, "there is no such page");
  return view(page, ...ids);
}

function describeFailure(error) {
  if (error.status === 401) {
    const wasRefused = apiKey.get() !== null;
    apiKey.set(null);
    return keyForm(() => reopen(), wasRefused && "That key was not accepted.");
  }
  if (error.status === 404) {
    return placeholder("empty", "Not found", sentence(error.message), h("a.button", { href: "#/jobs" }, "All jobs"));
  }
  if (!(error instanceof ApiError)) console.error(error);
  return placeholder("error", "This cannot be shown", sentence(error.message), button("Try again", () => reopen()));
}

document.querySelector(".masthead").append(themeSwitch());
// A file that misses a drop zone would replace the page.
for (const type of ["dragover", "drop"]) addEventListener(type, (event) => event.preventDefault());
const reopen = startRouter(document.querySelector("main"), open, describeFailure);
