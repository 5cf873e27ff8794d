// What each metric declares of itself. Nothing else in the browser knows a metric's unit, range or direction.

const UNKNOWN = { summary: "", unit: "", range: [null, null], higher_is_better: null, options: [], values: {}, traces: {}, series: {} };

/**
 * A lookup by a result's key. For `vmaf:model=neg`, that is the `name`, and the `kind` is `vmaf`.
 * A result can hold a metric that has since been uninstalled.
 */
export function catalogue(declarations) {
  const known = new Map(declarations.map((metric) => [metric.name, metric]));
  return (name) => ({ ...(known.get(kindOf(name)) ?? UNKNOWN), name, kind: kindOf(name) });
}

function kindOf(name) {
  return name.split(":")[0];
}

export function direction(metric) {
  return metric.higher_is_better === null ? "" : `${metric.higher_is_better ? "Higher" : "Lower"} is better`;
}

/** 1 if a higher score is a better video, −1 if a lower one is, and 0 if the metric does not say. */
export function qualitySign(metric) {
  return metric.higher_is_better === null || metric.kind === "siti" ? 0 : metric.higher_is_better ? 1 : -1;
}

/** `dmos` leads the predicted ratings, and VMAF follows them. */
export function inDisplayOrder(metrics) {
  const rank = (metric) => (metric.kind === "dmos" ? 0 : metric.unit === "DMOS" ? 1 : metric.kind === "vmaf" ? 2 : 3);
  return metrics.toSorted((a, b) => rank(a) - rank(b));
}

/** The metrics of a summary, or of the changes between two. */
export function scalesOf({ metrics }) {
  return inDisplayOrder(Object.entries(metrics).map(([name, scale]) => ({ ...scale, name, kind: kindOf(name) })));
}

/** The metrics of a result, each with what was `measured`. */
export function metricsOf(result, declared) {
  return inDisplayOrder(Object.entries(result.metrics).map(([name, measured]) => ({ ...declared(name), measured })));
}

/** Every trace of a result, without its values. The first that a metric declares is its `main` one. */
export function tracesOf(result, metrics) {
  return metrics.flatMap((metric, colour) => {
    const keys = result.trace_names?.[metric.name] ?? Object.keys(metric.measured.traces);
    const main = [...Object.keys(metric.traces), ...keys].find((key) => keys.includes(key));
    return keys.map((key) => {
      const name = key === main ? metric.name : `${metric.name}.${key}`;
      const meaning = metric.traces[key] ?? key;
      const title = meaning.toLowerCase() === name ? name : `${name} · ${meaning}`;
      return { name, title, metric: metric.name, key, main: key === main, colour };
    });
  });
}
