// Light or dark: the system's choice, until the user makes one.

import { iconButton } from "./dom.js";

const STORED = "framegauge.theme";
const SERIES = 12;
const system = matchMedia("(prefers-color-scheme: dark)");
export const themeChanges = new EventTarget();

function announce() {
  themeChanges.dispatchEvent(new Event("change"));
}

function remembered(theme) {
  try {
    if (theme) localStorage.setItem(STORED, theme);
    return localStorage.getItem(STORED);
  } catch {
    return theme; // a report opened from a file or in a sandbox may have no storage
  }
}

export function themeSwitch() {
  const style = document.documentElement.style;
  style.colorScheme = remembered() ?? "";
  system.addEventListener("change", announce);
  return iconButton("◐", "Switch between light and dark", () => {
    const isDark = style.colorScheme ? style.colorScheme === "dark" : system.matches;
    style.colorScheme = remembered(isDark ? "light" : "dark");
    announce();
  });
}

/** The name of the stylesheet's variable. */
function seriesName(index) {
  return `series-${(index % SERIES) + 1}`;
}

export function seriesColour(index) {
  return `var(--${seriesName(index)})`;
}

/** The stylesheet's colours as they now resolve, since plotly cannot read CSS variables. */
export function palette() {
  const probe = document.body.appendChild(document.createElement("span"));
  const resolve = (name) => {
    probe.style.color = `var(--${name})`;
    return getComputedStyle(probe).color;
  };
  const names = ["text", "muted", "line", "grid", "surface", "accent", "bad", "warning", "cold"];
  const colours = Object.fromEntries(names.map((name) => [name, resolve(name)]));
  const series = Array.from({ length: SERIES }, (_, index) => resolve(seriesName(index)));
  probe.remove();
  return { ...colours, series: (index) => series[index % SERIES] };
}
