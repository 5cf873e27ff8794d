// Chooses the view for an address.

import { button, h, placeholder } from "../web/dom.js";
import { sentence } from "../web/format.js";
import { startRouter } from "../web/router.js";
import { themeSwitch } from "../web/theme.js";
import { ApiError, apiKey } from "./api.js";
import { batchPage } from "./views/batch.js";
import { batchesPage } from "./views/batches.js";
import { jobPage } from "./views/job.js";
import { jobsPage } from "./views/jobs.js";
import { keyForm } from "./views/key.js";
import { submitPage } from "./views/submit.js";

const VIEWS = new Map([
  ["jobs", [jobsPage, jobPage]],
  ["batches", [batchesPage, batchPage]],
  ["submit", [submitPage]],
]);

function open(page) {
  const [section = "jobs", id] = page.parts;
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.hash === `#/${section}` ? "page" : null;
  if (document.documentElement.dataset.key && !apiKey.get()) return page.show("API key", keyForm(() => reopen()));
  const view = VIEWS.get(section)?.[id ? 1 : 0];
  if (!view || (id && !/^[0-9a-f]{32}$/.test(id))) throw new ApiError(404, "there is no such page");
  return view(page, id);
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
