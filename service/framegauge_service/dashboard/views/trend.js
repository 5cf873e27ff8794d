// The BD-rate of a named batch over its nights.

import { axis, chart, plain, shortened } from "../../web/chart.js";
import { card, fill, h, pageHeading, placeholder, segmented } from "../../web/dom.js";
import { counted, distinct, signed } from "../../web/format.js";
import { scalesOf } from "../../web/metrics.js";
import { labelsText } from "../../web/change-curves.js";
import { go } from "../../web/router.js";
import { bdRate } from "../../web/summary/tables.js";
import { dataTable, numberColumn, withoutEmptyColumns } from "../../web/table.js";
import { when } from "../actions.js";
import { get } from "../api.js";
import { loadPlotly } from "../charting.js";

const NAME_WIDTH = 110;

export async function trendPage(page) {
  const [trend] = await Promise.all([get(`trend?${page.query}`, page.signal), loadPlotly()]);
  const name = page.query.get("name");
  const nameOf = namer([trend.baseline, ...trend.nights.map(({ batch }) => batch)]);
  const nights = trend.nights.map((night, index) => {
    const ids = [trend.nights[index - 1], night].filter(Boolean).map(({ batch }) => batch.id);
    return { ...night, name: nameOf(night.batch), href: `#/batches/${ids}` };
  });
  const metrics = scalesOf(trend).map(({ name }) => name).filter((metric) => nights.some(({ bd }) => metric in bd));
  const body = h("div.stack");
  const draw = (metric) => {
    const encoders = byEncoder(nights, metric);
    fill(body, encoders.map(([encoder, deltas]) => trendCard(`BD-rate by ${metric}${encoders.length > 1 ? ` · ${encoder}` : ""}`, nights, deltas)));
  };
  const choose = (metric) => {
    page.remember({ metric });
    draw(metric);
  };
  const chosen = metrics.find((metric) => metric === page.query.get("metric")) ?? metrics[0];
  const heading = pageHeading({
    trail: { href: `#/batches?${new URLSearchParams({ search: name })}`, label: "Batches" },
    title: `Trend of ${name}`,
    detail: [counted(nights.length, "finished batch", "finished batches"), ", against ", h("a", { href: `#/batches/${trend.baseline.id}` }, nameOf(trend.baseline))],
    actions: metrics.length > 1 && segmented("Metric", metrics.map((metric) => [metric, metric]), chosen, choose),
  });
  if (chosen) draw(chosen);
  else fill(body, h("div.card", null, placeholder("empty", "No BD-rates", "They need several rates of a clip, and a sweep with targets has none.")));
  page.show(`Trend of ${name}`, heading, body);
}

/** Names a night by its labels that differ from another's, or else by its time. */
function namer(batches) {
  return ({ labels, created_at: moment }) => {
    const telling = Object.entries(labels).filter(([key, text]) => batches.some((other) => other.labels[key] !== text));
    return labelsText(Object.fromEntries(telling)) || new Date(moment).toLocaleString([], { dateStyle: "short", timeStyle: "short" });
  };
}

/** Each encoder's deltas, night by night. A batch's only encoder may have another name every night. */
function byEncoder(nights, metric) {
  const own = nights.map(({ bd }) => new Map(Object.entries(bd[metric] ?? {})));
  if (own.every(({ size }) => size <= 1)) return [["", own.map((night) => [...night.values()][0])]];
  return distinct(own.flatMap((night) => [...night.keys()])).map((encoder) => [encoder, own.map((night) => night.get(encoder))]);
}

function trendCard(title, nights, deltas) {
  const clips = distinct(deltas.flatMap((delta) => Object.keys(delta?.clips ?? {})));
  const line = (name, of) => ({ name, values: deltas.map((delta) => (delta && of(delta)?.bd_rate_percent) ?? null) });
  const lines = clips.map((clip) => line(clip, (delta) => delta.clips[clip]));
  const mean = line(clips.length > 1 ? "Mean" : "BD-rate", (delta) => delta);
  const trace = ({ name, values }, color, width) => ({
    name: plain(name),
    mode: "lines+markers",
    y: values,
    hovertext: values.map((value, night) => `${plain(nights[night].name)}<br>${plain(name)} ${plain(`${signed(value, 2)}%`)}`),
    hoverinfo: "text",
    line: { color, width },
  });
  const figure = (colours, width) => {
    const every = Math.ceil((nights.length * NAME_WIDTH) / width);
    const tickvals = [...nights.keys()].filter((night) => (nights.length - 1 - night) % every === 0);
    return {
      data: [...lines.map((one, index) => trace(one, colours.series(index), 1.5)), ...(clips.length > 1 ? [trace(mean, colours.text, 3)] : [])],
      layout: {
        showlegend: true,
        xaxis: axis(colours, null, { tickvals, ticktext: tickvals.map((night) => plain(shortened(nights[night].name, NAME_WIDTH))) }),
        yaxis: axis(colours, "BD-rate (%) · lower is better", { zeroline: true, zerolinecolor: colours.muted }),
      },
    };
  };
  const rows = nights.map((night, index) => ({ ...night, index })).reverse();
  const worst = ({ index }) => lines.filter(({ values }) => values[index] !== null).sort((a, b) => b.values[index] - a.values[index])[0];
  const columns = [
    { title: "Night", value: ({ name, href }) => h("a", { href }, name), kind: "name" },
    { title: "Submitted", value: ({ batch }) => when(batch.created_at) },
    numberColumn(mean.name, ({ index }) => mean.values[index], bdRate),
    { title: "Worst clip", value: (row) => (clips.length > 1 && worst(row) ? [bdRate(worst(row).values[row.index]), ` ${worst(row).name}`] : null) },
    { title: "Notes", value: ({ index, batch }) => [batch.jobs.failed && `${counted(batch.jobs.failed, "row")} failed`, deltas[index]?.reason].filter(Boolean).join("; "), kind: "prose" },
  ];
  const click = ({ points }) => go(nights[points[0].x].href);
  const hint = "Below zero means fewer bits for the same quality. Open a night for its changes since the one before.";
  return card({ title, hint }, chart(title, 340, figure, { click }), dataTable(`Nights: ${title}`, withoutEmptyColumns(columns, rows, 3), rows));
}
