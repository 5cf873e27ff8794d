// Per-frame traces, one above another on one zoomable time axis.

import { axis, chart, plain, shortened } from "./chart.js";
import { decimate } from "./decimate.js";
import { button, h, iconButton } from "./dom.js";
import { eventShapes } from "./events.js";
import { clamp, clock, number } from "./format.js";

const MARGIN = { l: 52, r: 12, t: 0, b: 26 };
const TITLE_HEIGHT = 30;
const SAVE_BUTTON_WIDTH = 20;
const FEWEST_FRAMES = 8;
const PIXELS_FOR_A_CUT = 8;
const SPARSE_SHARE = 0.1;
const TICK_SECONDS = [0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200];

/** A video's `frames` as a clock. A deinterlaced one can have more than its file. `span` is the first and last to draw. */
export function timeOf(video, frames, events, span = [0, frames - 1], cuts = []) {
  const fps = (video.fps * frames) / video.frames;
  return { frames, fps, events, span, cuts, at: (frame) => clock(frame / fps) };
}

function timeTicks(time, [first, last], width) {
  const least = ((last - first) / time.fps / width) * 80;
  const step = TICK_SECONDS.find((seconds) => seconds >= least) ?? least;
  const seconds = [];
  for (let n = Math.max(0, Math.ceil(first / time.fps / step)); n * step * time.fps <= last; n++) seconds.push(n * step);
  return { tickvals: seconds.map((s) => s * time.fps), ticktext: seconds.map((s) => clock(s, step < 1 ? 1 : 0)) };
}

/** Whether gaps are the rule, as in a sampled trace or at a lower frame rate, and so should be bridged. */
function isSparse(values) {
  let [known, gaps] = [0, 0];
  for (let frame = 0; frame < values.length; frame++) {
    if (values[frame] === null) continue;
    known++;
    if (frame > 0 && values[frame - 1] === null) gaps++;
  }
  return gaps > Math.max(SPARSE_SHARE * known, 2) || gaps >= known - 1;
}

export class Timeline {
  #rows = [];
  #cursor = null;
  /** Called with the first and last frame in view, or with null when all are. */
  onrange = null;

  constructor(label, time, onpick, rowHeight = 112) {
    Object.assign(this, { time, rowHeight });
    this.whole = this.range = [time.span[0] - 0.5, time.span[1] + 0.5];
    this.element = chart(label, 0, (colours, width) => this.#figure(colours, width), {
      relayout: (change) => {
        if ("xaxis.range[0]" in change || "xaxis.range[1]" in change) {
          this.show(change["xaxis.range[0]"] ?? this.range[0], change["xaxis.range[1]"] ?? this.range[1]);
        }
      },
      click: ({ points, xvals }) => {
        const distance = (point) => Math.abs(point.x - (xvals?.[0] ?? point.x));
        onpick?.(points.reduce((best, point) => (distance(point) < distance(best) ? point : best)).x);
      },
    });
  }

  /**
   * Each has a `title` and its `lines`, and may be of `whole` numbers, lie `aboutZero`, or have `labels` for 0, 1 and so on.
   * A line has a `name` for the tooltip, `values`, a `colour` number and maybe a `dash`. A row with no `lines` is one.
   */
  set rows(rows) {
    const prepared = (line) => ({ ...line, sparse: isSparse(line.values) });
    this.#rows = rows.map((row) => ({ ...row, isOverlay: "lines" in row, lines: (row.lines ?? [row]).map(prepared) }));
    this.element.style.height = `${rows.length * this.rowHeight + MARGIN.b}px`;
    this.element.redraw();
  }

  set cursor(frame) {
    this.#cursor = frame;
    const half = (this.range[1] - this.range[0]) / 2;
    if (frame < this.range[0] || frame > this.range[1]) this.show(frame - half, frame + half);
    else this.element.redrawSoon();
  }

  show(first, last) {
    const all = this.whole[1] - this.whole[0];
    const span = clamp(last - first, Math.min(FEWEST_FRAMES, all), all);
    const start = clamp((first + last - span) / 2, this.whole[0], this.whole[1] - span);
    this.range = [start, start + span];
    this.onrange?.(span < all ? [Math.round(start + 0.5), Math.round(start + span - 0.5)] : null);
    this.element.redraw();
  }

  controls() {
    const move = (before, after) => () => {
      const [first, last] = this.range;
      this.show(first + before * (last - first), last + after * (last - first));
    };
    return h(
      "div.segmented",
      { role: "group", "aria-label": "Zoom" },
      iconButton("‹", "Earlier", move(-0.5, -0.5)),
      iconButton("−", "Zoom out", move(-0.5, 0.5)),
      iconButton("+", "Zoom in", move(0.25, -0.25)),
      iconButton("›", "Later", move(0.5, 0.5)),
      button("All", () => this.show(...this.whole), { title: "Show the whole video" }),
    );
  }

  #figure(colours, width) {
    const rows = this.#rows;
    const inner = width - MARGIN.l - MARGIN.r;
    const share = 1 / rows.length;
    const title = (share * TITLE_HEIGHT) / this.rowHeight;
    const domains = rows.map((_, index) => [Math.max(0, 1 - (index + 1) * share), 1 - index * share - title]);
    // Where cuts are too dense to tell apart, they would only grey the chart.
    const cuts = this.time.cuts.filter(({ pvs_frame: frame }) => frame > this.range[0] && frame < this.range[1]);
    const marks = [...(cuts.length * PIXELS_FOR_A_CUT < inner ? cuts : []), ...this.time.events];
    const layout = {
      margin: MARGIN,
      showlegend: false,
      hovermode: "x unified",
      hoversubplots: rows.some((row) => row.isOverlay) ? "single" : "axis",
      grid: { subplots: rows.map((_, index) => [`xy${index ? index + 1 : ""}`]) },
      xaxis: axis(colours, "", {
        ...timeTicks(this.time, this.range, inner),
        range: [...this.range],
        automargin: false,
        unifiedhovertitle: { text: "Frame %{x:d}" },
        spikecolor: colours.muted,
        spikethickness: -1,
        spikedash: "solid",
      }),
      shapes: eventShapes(marks, this.range, (this.range[1] - this.range[0]) / inner, domains, colours),
      annotations: [],
    };
    const data = rows.flatMap((row, index) => {
      const suffix = index ? index + 1 : "";
      const domain = domains[index];
      const traces = row.lines.map((line) => this.#trace(line, row, colours, inner));
      const numbers = row.whole ? wholeTicks(traces[0].y) : { nticks: Math.max(4, Math.round(this.rowHeight / 32)) };
      const ticks = row.labels ? labelTicks(row.labels) : numbers;
      const zero = row.aboutZero && { zeroline: true, zerolinecolor: colours.muted, rangemode: "tozero" };
      layout[`yaxis${suffix}`] = axis(colours, "", { domain, fixedrange: true, automargin: false, ...ticks, ...zero });
      const place = { xref: "paper", yref: "paper", x: 0, y: domain[1], xanchor: "left", yanchor: "bottom" };
      const text = plain(shortened(row.title, inner - SAVE_BUTTON_WIDTH));
      layout.annotations.push({ ...place, text, showarrow: false, font: { color: colours.text } });
      return traces.map((trace) => ({ ...trace, yaxis: `y${suffix}`, showlegend: row.isOverlay && index === 0 }));
    });
    if (this.#cursor !== null) {
      const line = { color: colours.text, width: 1.5 };
      layout.shapes.push({ type: "line", x0: this.#cursor, x1: this.#cursor, yref: "paper", y0: 0, y1: 1 - title, line });
    }
    return { data, layout, config: { doubleClick: false, showAxisRangeEntryBoxes: false } };
  }

  #trace(line, { whole, labels }, colours, width) {
    const reach = line.sparse ? Math.ceil(this.time.fps) : 1;
    const first = Math.max(Math.floor(this.range[0]) - reach, 0);
    const last = Math.min(Math.ceil(this.range[1]) + reach, this.time.frames - 1);
    const { x, y } = decimate(line.values, first, last, width / 2);
    const colour = colours.series(line.colour);
    // With frames left out, the point nearest the pointer is not at the same frame in every row.
    const where = (frame) => (line.sparse || last - first + 1 > width / 2 ? ` at ${frame}` : "");
    return {
      name: plain(line.name),
      x,
      y,
      text: y.map((value, index) => `${plain(line.name)}  ${labels?.[value] ?? (whole ? value : number(value))}${where(x[index])}`),
      hoverinfo: "x+text",
      mode: labels ? "markers" : y.filter((value) => value !== null).length < width / 16 ? "lines+markers" : "lines",
      connectgaps: line.sparse,
      line: { color: colour, width: x.length > width / 2 ? 1 : 1.75, dash: line.dash },
      marker: { color: colour, size: 4 },
    };
  }
}

function labelTicks(labels) {
  return { tickvals: [...labels.keys()], ticktext: labels, range: [-0.5, labels.length - 0.5] };
}

function wholeTicks(values) {
  const known = values.filter((value) => value !== null);
  return Math.max(...known) - Math.min(...known) < 4 ? { dtick: 1, tickformat: "d" } : { nticks: 4 };
}
