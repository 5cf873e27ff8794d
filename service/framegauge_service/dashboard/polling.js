// Keeps a view up to date, through outages, and not while its tab is hidden.

import { sentence } from "../web/format.js";

const PERIOD_MS = 1000;
const LONGEST_PERIOD_MS = 8000;
const hurries = new EventTarget();

export function sleep(milliseconds) {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}

/** Poll now, since the user has just changed something. */
export function hurry() {
  hurries.dispatchEvent(new Event("hurry"));
}

document.addEventListener("visibilitychange", hurry);

/** Calls `step` until it returns something, which is then the result, or until `signal` ends the view. */
export async function poll(signal, step) {
  const banner = document.querySelector(".outage");
  let [period, wake] = [PERIOD_MS, null];
  hurries.addEventListener("hurry", () => wake?.(), { signal });
  signal.addEventListener("abort", () => (banner.hidden = true));
  for (let isFirst = true; ; isFirst = false) {
    signal.throwIfAborted();
    const hurried = new Promise((resolve) => (wake = resolve));
    try {
      const result = isFirst || !document.hidden ? await step() : undefined;
      [banner.hidden, period] = [true, PERIOD_MS];
      if (result) return result;
    } catch (error) {
      if (isFirst || !(error.status === 0 || error.status >= 500)) throw error;
      Object.assign(banner, { hidden: false, textContent: `${sentence(error.message)} Trying again…` });
      period = Math.min(2 * period, LONGEST_PERIOD_MS);
    }
    await Promise.race([sleep(period), hurried]);
  }
}
