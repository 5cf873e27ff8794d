// Numbers and times as text.

export const NOTHING = "–";

export function clamp(value, low, high) {
  return Math.min(Math.max(value, low), high);
}

/** With a fixed number of decimals for its size, so that a column lines up. */
export function number(value) {
  if (value == null) return NOTHING;
  const size = Math.abs(value);
  return minus(value.toFixed(size === 0 || size >= 1000 ? 0 : size >= 1 ? 2 : 4));
}

export function signed(value, decimals) {
  return value == null ? NOTHING : `${value > 0 ? "+" : ""}${minus(value.toFixed(decimals))}`;
}

export function kbps(rate) {
  return rate.toFixed(1);
}

/** A change in a score, with the decimals that its size needs. */
export function change(value) {
  return signed(value, Math.abs(value) < 0.1 ? 4 : 2);
}

function minus(text) {
  return text.replace("-", "−");
}

export function withUnit(text, unit) {
  return unit && unit.toLowerCase() !== text ? `${text} (${unit})` : text;
}

/** Rounded down, so that only the whole is 100%. */
export function percent(share) {
  return `${Math.floor(share * 1000 + 1e-9) / 10}%`;
}

export function counted(count, noun, plural = `${noun}s`) {
  return `${count.toLocaleString("en")} ${count === 1 ? noun : plural}`;
}

export function describeVideo(video) {
  const length = video.frames > 1 ? `${counted(video.frames, "frame")} at ${Number(video.fps.toFixed(3))} fps` : "still";
  return `${video.width}×${video.height} ${video.pix_fmt}, ${length}`;
}

/** As in 1:02:03.40. */
export function clock(seconds, decimals = 2) {
  const rounded = Number(seconds.toFixed(decimals));
  const [hours, minutes] = [Math.floor(rounded / 3600), Math.floor(rounded / 60) % 60];
  const rest = (rounded % 60).toFixed(decimals).padStart(decimals ? decimals + 3 : 2, "0");
  return hours ? `${hours}:${String(minutes).padStart(2, "0")}:${rest}` : `${minutes}:${rest}`;
}

/** A message can begin with the name of a file or a metric, whose case must stay. */
export function sentence(text) {
  const opening = /^(the|a|an|this|there|only|no|not|choose|unknown|frames|rows|source|processed) /;
  return text.replace(opening, (word) => word[0].toUpperCase() + word.slice(1)) + (/[.?!]$/.test(text) ? "" : ".");
}

/** The standards' SRC and PVS, as the rest of the page calls them. */
export function inPlainWords(message) {
  const spelled = message.replace(/(?<=^| )(SRC|PVS)( frames?\b)?(?=$|[ ,;:']|\.$|\. )/g, (_, role, frames) => {
    return role === "SRC" ? `source${frames ?? ""}` : `processed${frames ?? " video"}`;
  });
  return sentence(spelled);
}

/** `unranked` has a reason for each metric. Gives a line for each reason. */
export function notRanked(unranked) {
  const byReason = Map.groupBy(Object.keys(unranked), (metric) => unranked[metric]);
  return [...byReason].map(([reason, metrics]) => `not ranked by ${metrics.join(", ")}: ${reason}`);
}

/** The value that occurs most often; of several such, the first. */
export function commonest(values) {
  const groups = [...Map.groupBy(values, (value) => value).values()];
  return groups.reduce((best, group) => (group.length > best.length ? group : best), [])[0];
}

export function distinct(values) {
  return [...new Set(values)];
}
