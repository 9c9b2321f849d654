// What all charts share. They draw on canvas, and their tooltips are elements, never strings of HTML.

import { color, init } from "../vendor/echarts/echarts.esm.min.js";
import { h } from "./dom.js";
import { short } from "./format.js";

const style = getComputedStyle(document.documentElement);
export const colors = Object.fromEntries(
  ["card", "line", "ink", "quiet", "faint", "accent", "chosen", "good", "bad"].map((name) => [
    name,
    style.getPropertyValue(`--${name}`).trim(),
  ]),
);

export const LOAD_COLORS = ["#3f9bb8", "#2a6ea6", "#33418f", "#35175e"];
export const loadColor = (share) => color.lerp(Math.min(share, 1), LOAD_COLORS);

/** An ECharts chart that follows its element's size, and ends when the element leaves the page. */
class ChartElement extends HTMLElement {
  #observer = new ResizeObserver(() => this.chart.resize());

  connectedCallback() {
    this.chart = init(this);
    this.chart.setOption({ animation: false, textStyle: { fontFamily: style.fontFamily } });
    this.#observer.observe(this);
    this.start(this.chart);
  }

  disconnectedCallback() {
    this.#observer.disconnect();
    this.chart.dispose();
  }

  draw(option, how) {
    if (this.isConnected) this.chart.setOption(option, how);
  }
}
customElements.define("chart-view", ChartElement);

/** `start(chart)` is called once the element is on the page. */
export function chart(className, label, start) {
  return Object.assign(h(`chart-view.chart.${className}`, { role: "img", "aria-label": label }), { start });
}

/** `linesFor(item)` gives a heading and then further lines. */
export function tooltip(linesFor) {
  const formatter = (item) => {
    const [heading, ...lines] = linesFor(item);
    return h(
      "div.tip",
      h("strong", heading),
      lines.map((line) => h("div", line)),
    );
  };
  return { formatter, confine: true, borderColor: colors.line, transitionDuration: 0 };
}

export const valueAxis = (name, nameGap) => ({
  type: "value",
  name,
  nameGap,
  nameLocation: "middle",
  nameTextStyle: { color: colors.quiet },
  axisLabel: { color: colors.quiet, fontSize: 11, formatter: short, hideOverlap: true },
  axisLine: { show: false },
  axisTick: { show: false },
  splitLine: { lineStyle: { color: colors.line, opacity: 0.6 } },
});

export const categoryAxis = (names) => ({
  type: "category",
  data: names.map((_, index) => index),
  axisLabel: {
    color: colors.quiet,
    fontSize: 11,
    width: 110,
    overflow: "truncate",
    formatter: (index) => names[index],
  },
  axisLine: { lineStyle: { color: colors.faint } },
  axisTick: { show: false },
});
