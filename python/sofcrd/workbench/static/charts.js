// Draws with Plotly, which loads while the rest of the page already works.

import { ROOT } from "./api.js";
import { h } from "./dom.js";

export const INK = "#17212e";
export const BLUE = "#1f5f99";
export const PALE = "#9cc2e5";
export const AMBER = "#b45309";
const GREY = "#526071";

let loading;

function plotly() {
  return (loading ??= new Promise((resolve) => {
    const src = new URL("plotly.js", ROOT);
    document.head.append(h("script", { src, onload: () => resolve(window.Plotly) }));
  }));
}

/** Plotly reads tags and %{fields} in its labels, so a user's text goes through this. */
export function plain(text) {
  return text.replace(/[&<>%]/g, (character) => `&#${character.charCodeAt(0)};`);
}

export function axis(title, more = {}) {
  return {
    title: { text: plain(title), standoff: 4 },
    automargin: true,
    ticklabelstandoff: 3,
    fixedrange: true,
    gridcolor: "#e8ecf1",
    linecolor: "#b9c2ce",
    showline: true,
    zeroline: false,
    exponentformat: "B",
    separatethousands: true,
    ...more,
  };
}

export class Chart {
  element = h("div.chart", { role: "img" });
  #figure = null;
  #onclick;

  constructor(onclick = null) {
    this.#onclick = onclick;
    this.#observer.observe(this.element);
  }

  #observer = new ResizeObserver(() => this.#render());

  /** `summary` is what a screen reader says in its place. */
  draw(summary, traces, layout) {
    this.element.setAttribute("aria-label", summary);
    this.#figure = { traces, layout };
    this.#render();
  }

  close() {
    this.#observer.disconnect();
    this.#figure = null;
    window.Plotly?.purge(this.element);
  }

  async #render() {
    const library = await plotly();
    const { clientWidth: width, clientHeight: height } = this.element;
    if (!this.#figure || !width || !height) return;
    const style = getComputedStyle(this.element);
    const size = parseFloat(style.fontSize);
    const titled = { title: { font: { size } } };
    const layout = {
      width,
      height,
      margin: { l: 8, r: 16, t: 1.45 * size, b: 8 },
      template: { layout: { xaxis: titled, yaxis: titled } },
      font: { family: style.fontFamily, size, color: GREY },
      paper_bgcolor: "transparent",
      plot_bgcolor: "transparent",
      hovermode: "closest",
      hoverlabel: {
        bgcolor: INK,
        bordercolor: INK,
        font: { color: "white", family: style.fontFamily },
      },
      showlegend: false,
      dragmode: false,
      ...structuredClone(this.#figure.layout),
    };
    await library.react(this.element, this.#figure.traces, layout, { displayModeBar: false });
    if (this.#onclick) {
      this.element.removeAllListeners?.("plotly_click");
      this.element.on?.("plotly_click", ({ points }) => this.#onclick(points[0]));
    }
  }
}
