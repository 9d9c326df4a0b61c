// Draws with plotly, in the page's colours. Plotly reads some markup in its labels, so no user's text goes to it.

import { address } from "../api.js";
import { element } from "../dom.js";

export const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

// The script is 5 MB, so the forms do not wait for it.
const plotly = new Promise((resolve, reject) => {
  const onerror = () => reject(new Error("The plotting library did not load. Reload the page."));
  document.head.append(
    element("script", { src: address("assets/plotly.min.js"), onload: () => resolve(window.Plotly), onerror }),
  );
});

const CONFIG = { displaylogo: false, modeBarButtons: [["zoom2d", "pan2d", "autoScale2d", "toImage"]], showTips: false };

// A chart that was drawn in a hidden tab gets its size when the tab is shown.
const sizes = new ResizeObserver((entries) => {
  for (const { target } of entries) if (target.offsetWidth && target.data) window.Plotly.Plots.resize(target);
});

export const axis = (text, more) => ({
  title: { text, standoff: 8 },
  gridcolor: colour("grid"),
  zerolinecolor: colour("line"),
  automargin: true,
  ...more,
});

export const line = (name, x, y, tint, more) => ({
  name,
  x,
  y,
  mode: "lines",
  ...more,
  line: { color: tint, width: 2, ...more?.line },
});

export const point = (name, x, y) => ({
  name,
  x: [x],
  y: [y],
  mode: "markers",
  marker: { color: colour("text"), size: 8 },
});

export const chartBox = (label) => element("div.chart", { role: "img", "aria-label": label });

export async function draw(box, traces, layout) {
  const theme = {
    paper_bgcolor: colour("card"),
    plot_bgcolor: colour("card"),
    font: { color: colour("muted"), family: getComputedStyle(box).fontFamily, size: 11 },
    margin: { l: 48, r: 12, t: 22, b: 38 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    hoverlabel: { bgcolor: colour("page"), bordercolor: colour("line"), font: { color: colour("text") } },
    modebar: { bgcolor: colour("card"), color: colour("muted"), activecolor: colour("text") },
  };
  const library = await plotly;
  if (!box.isConnected) return; // a later request has replaced it
  await library.react(box, traces.filter(Boolean), { ...theme, ...layout }, CONFIG);
  sizes.observe(box);
}

export function clearCharts(root) {
  for (const box of root.querySelectorAll(".chart")) {
    sizes.unobserve(box);
    window.Plotly?.purge(box);
  }
}
