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

function minus(text) {
  return text.replace("-", "−");
}

export function withUnit(text, unit) {
  return unit ? `${text} (${unit})` : text;
}

/** Rounded down, so that only the whole is 100%. */
export function percent(share) {
  return `${Math.floor(share * 1000 + 1e-9) / 10}%`;
}

export function counted(count, noun, plural = `${noun}s`) {
  return `${count.toLocaleString("en")} ${count === 1 ? noun : plural}`;
}

/** As in 1:02:03.40. */
export function clock(seconds, decimals = 2) {
  const rounded = Number(seconds.toFixed(decimals));
  const [hours, minutes] = [Math.floor(rounded / 3600), Math.floor(rounded / 60) % 60];
  const rest = (rounded % 60).toFixed(decimals).padStart(decimals ? decimals + 3 : 2, "0");
  return hours ? `${hours}:${String(minutes).padStart(2, "0")}:${rest}` : `${minutes}:${rest}`;
}

export function sentence(text) {
  return text.charAt(0).toUpperCase() + text.slice(1) + (/[.?!]$/.test(text) ? "" : ".");
}

export function distinct(values) {
  return [...new Set(values)];
}
