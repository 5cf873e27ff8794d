// What each metric declares of itself. Nothing else in the browser knows a metric's unit, range or direction.

const UNKNOWN = { summary: "", unit: "", range: [null, null], higher_is_better: null, values: {}, traces: {}, series: {} };

/**
 * A lookup by a result's key. For `vmaf:model=neg`, that is the `name`, and the `kind` is `vmaf`.
 * A result can hold a metric that has since been uninstalled.
 */
export function catalogue(declarations) {
  const known = new Map(declarations.map((metric) => [metric.name, metric]));
  return (name) => {
    const [kind] = name.split(":");
    return { ...(known.get(kind) ?? UNKNOWN), name, kind };
  };
}

export function direction(metric) {
  return metric.higher_is_better === null ? "" : `${metric.higher_is_better ? "Higher" : "Lower"} is better`;
}

/** Viewers' predicted ratings lead, then VMAF. */
export function inOrderOfNote(metrics) {
  const rank = (metric) => (metric.unit === "DMOS" ? 0 : metric.kind === "vmaf" ? 1 : 2);
  return metrics.toSorted((a, b) => rank(a) - rank(b));
}

/** The metrics of a result, each with what was `measured`. */
export function metricsOf(result, declared) {
  return inOrderOfNote(Object.entries(result.metrics).map(([name, measured]) => ({ ...declared(name), measured })));
}

/** Every trace as a row of a timeline. The first that a metric declares is its `main` one. */
export function tracesOf(metrics) {
  return metrics.flatMap((metric, colour) => {
    const traces = metric.measured.traces;
    const main = [...Object.keys(metric.traces), ...Object.keys(traces)].find((key) => Object.hasOwn(traces, key));
    return Object.entries(traces).map(([key, values]) => {
      const name = key === main ? metric.name : `${metric.name}.${key}`;
      const meaning = metric.traces[key] ?? key;
      const title = meaning.toLowerCase() === name ? name : `${name} · ${meaning}`;
      return { name, title, metric: metric.name, main: key === main, values, colour };
    });
  });
}
