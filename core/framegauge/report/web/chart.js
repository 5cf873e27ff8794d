// A plotly chart that follows its box and the theme, saves as an image, and frees itself when it leaves the page.

import { h, iconButton, saveAddress } from "./dom.js";
import { palette, themeChanges } from "./theme.js";

const CONFIG = { displayModeBar: false, showTips: false, doubleClick: "reset" };
const MARGIN = { l: 52, r: 12, t: 8, b: 40 };
const IMAGE = { width: 1100, scale: 2, border: 16, heading: 40, legend: 260 };

/** Plotly reads tags, entities and %{templates} in labels. All text that is not ours goes through here. */
export function plain(text) {
  return String(text).replace(/[&<>%$]/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** To about `width` pixels. Plotly hides a label that would overflow the chart. */
export function shortened(text, width) {
  const room = Math.floor(width / 6.4);
  return text.length > room ? `${text.slice(0, room - 1)}…` : text;
}

export function axis(colours, title, more = {}) {
  return {
    title: { text: plain(title ?? ""), font: { size: 12 }, standoff: 8 },
    gridcolor: colours.grid,
    linecolor: colours.line,
    zeroline: false,
    automargin: true,
    ...more,
  };
}

/** Plotly's own labels for a logarithmic axis come in two sizes and two notations. */
export function logAxis(colours, title, values, more = {}) {
  const positive = values.filter((value) => value > 0).map(Math.log10);
  const [low, high] = [Math.min(...positive), Math.max(...positive)];
  const steps = high - low > 2.5 ? [1] : high - low > 1 ? [1, 2, 5] : [1, 1.5, 2, 3, 4, 5, 7];
  const tickvals = [];
  for (let power = Math.floor(low); power <= high + 1; power++) tickvals.push(...steps.map((step) => step * 10 ** power));
  const ticktext = tickvals.map((value) => value.toLocaleString("en", { maximumSignificantDigits: 2 }));
  return axis(colours, title, { type: "log", ...(high - low > 0.3 && { tickvals, ticktext }), ...more });
}

class Chart extends HTMLElement {
  #width = 0;
  #timer = null;
  #resizes = new ResizeObserver(() => this.clientWidth !== this.#width && this.redraw());
  #plot = document.createElement("div");

  connectedCallback() {
    const picture = h("div", { role: "img", "aria-label": this.label }, this.#plot);
    this.replaceChildren(picture, iconButton("⤓", "Save as an image", () => this.#save()));
    this.#resizes.observe(this);
    themeChanges.addEventListener("change", this.redraw);
  }

  disconnectedCallback() {
    this.#resizes.disconnect();
    themeChanges.removeEventListener("change", this.redraw);
    this.#width = 0;
    Plotly.purge(this.#plot);
  }

  /** Once a burst of changes is over. */
  redrawSoon() {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(this.redraw, 40);
  }

  redraw = () => {
    const isNew = !this.#plot.data;
    this.#width = this.clientWidth;
    if (!this.#width) return;
    const { data, layout, config } = this.#drawn(palette(), this.#width);
    Plotly.react(this.#plot, data, layout, { ...CONFIG, ...config });
    if (isNew) for (const [name, listener] of Object.entries(this.listeners)) this.#plot.on(`plotly_${name}`, listener);
  };

  #drawn(colours, width) {
    const figure = this.figure(colours, width);
    const common = {
      width,
      height: this.clientHeight,
      margin: MARGIN,
      paper_bgcolor: "transparent",
      plot_bgcolor: "transparent",
      font: { family: getComputedStyle(this).fontFamily, size: 12, color: colours.muted },
      hoverlabel: { bgcolor: colours.surface, bordercolor: colours.line, font: { color: colours.text }, align: "left" },
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", font: { color: colours.text } },
      hovermode: "closest",
    };
    return { ...figure, layout: { ...common, ...figure.layout } };
  }

  /** The image must stand without the page, so it gets a title, a legend and a background. */
  async #save() {
    const colours = palette();
    const { data, layout } = this.#drawn(colours, IMAGE.width);
    const { l, r, t, b } = layout.margin;
    const { border, heading, scale } = IMAGE;
    const showlegend = data.some((trace) => trace.name && trace.showlegend !== false);
    const alone = {
      title: { text: plain(this.label), x: 0, xref: "paper", y: 1, pad: { t: border }, yanchor: "top", font: { size: 15, color: colours.text } },
      paper_bgcolor: colours.surface,
      margin: { l: l + border, r: r + border, t: t + border + heading, b: b + border },
      showlegend,
      legend: { font: { color: colours.text } },
    };
    const size = { width: IMAGE.width + (showlegend ? IMAGE.legend : 0), height: layout.height + 2 * border + heading };
    const address = await Plotly.toImage({ data, layout: { ...layout, ...alone } }, { format: "png", ...size, scale });
    saveAddress(address, `${this.label}.png`);
  }
}

customElements.define("fg-chart", Chart);

/** `figure(colours, width)` gives plotly's data and layout. `listeners` are by the name after `plotly_`. */
export function chart(label, height, figure, listeners = {}) {
  const element = Object.assign(new Chart(), { label, figure, listeners });
  element.style.height = `${height}px`;
  return element;
}
