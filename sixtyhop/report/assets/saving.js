// Saves a chart or a drawing as SVG, with what the page says round it: its title, its legend and its source.
"use strict";

/** Plotly reads tags and entities in its labels. */
const asText = (text) => String(text).replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");

const SAVED_WIDTH = 900, LINE_HEIGHT = 15;

function saveSvg(svgText, title) {
  const words = `${document.body.dataset.name} ${title}`.toLowerCase().replace(/=\s*-/g, " minus ").match(/[\p{L}\p{N}]+/gu);
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([svgText], { type: "image/svg+xml" }));
  link.download = `${words.join("-").slice(-200)}.svg`;
  link.click();
}

/** The lines under a saved figure's title. */
function captionLines(note, width) {
  const line = new RegExp(`\\S.{0,${Math.floor(width / 6.6)}}(?=\\s|$)|\\S+`, "g");
  return [document.body.dataset.caption, note].flatMap((text) => text.match(line) ?? []);
}

/** As it is zoomed, but without what marks the reader's place. */
async function saveChart(chart) {
  const { title, note, least_width_px: leastWidth } = chart.figure;
  const width = Math.max(SAVED_WIDTH, leastWidth ?? 0), lines = captionLines(note, width), top = 50 + LINE_HEIGHT * lines.length;
  const layout = {
    ...structuredClone(chart.layout),
    shapes: (chart.layout.shapes ?? []).filter((shape) => shape.name !== "cursor"),
    title: { text: `<b>${asText(title)}</b>`, subtitle: { text: lines.map(asText).join("<br>"), font: { size: 11 } }, x: 0.01, y: 1, yanchor: "top", pad: { t: 24 } },
    margin: { t: top },
    showlegend: true,
    legend: { orientation: "v", x: 1.01, y: 1, yanchor: "top" },
  };
  const height = top + Math.max(380, chart.clientHeight, 20 * chart.data.filter((trace) => trace.showlegend !== false).length + 100);
  const url = await Plotly.toImage({ data: structuredClone(chart.data), layout }, { format: "svg", width, height });
  saveSvg(decodeURIComponent(url.slice(url.indexOf(",") + 1)), title);
}

/** `keys` are the legend's entries, each an element with a small drawing and its words. */
function saveDrawing(svg, title, note, keys) {
  const make = (parent, tag, attributes, text = "") => {
    const shape = parent.appendChild(document.createElementNS(svg.namespaceURI, tag));
    for (const [name, value] of Object.entries(attributes)) shape.setAttribute(name, value);
    return Object.assign(shape, { textContent: text });
  };
  // The style sheet stays behind, so each shape takes its look with it.
  const looks = ["fill", "fill-opacity", "stroke", "stroke-width", "stroke-opacity", "stroke-dasharray", "stroke-linecap", "stroke-linejoin", "opacity", "paint-order", "font-size", "font-weight", "font-style"];
  const copy = (from, parent) => {
    for (const shape of from.children) {
      const style = getComputedStyle(shape), twin = parent.appendChild(shape.cloneNode(true));
      for (const name of looks) twin.setAttribute(name, style.getPropertyValue(name));
    }
  };
  const root = document.createElementNS(svg.namespaceURI, "svg"), width = Math.max(svg.clientWidth, 600);
  make(root, "rect", { width: "100%", height: "100%", fill: "white" });
  make(root, "text", { x: 8, y: 22, "font-size": 16, "font-weight": "bold" }, title);
  let x = 8, y = 26;
  for (const line of captionLines(note, width)) make(root, "text", { x, y: (y += LINE_HEIGHT), "font-size": 11 }, line);
  copy(svg, make(root, "svg", { y: (y += 8), width: svg.clientWidth, height: svg.clientHeight }));
  y += svg.clientHeight + 6;
  for (const key of keys) {
    const words = key.textContent.trim(), length = 40 + 6.6 * words.length;
    if (x + length > width) [x, y] = [8, y + 20];
    copy(key.querySelector("svg"), make(root, "g", { transform: `translate(${x} ${y})` }));
    make(root, "text", { x: x + 26, y: y + 11, "font-size": 12 }, words);
    x += length;
  }
  for (const [name, value] of Object.entries({ width, height: y + 24, "font-family": "sans-serif" })) root.setAttribute(name, value);
  saveSvg(new XMLSerializer().serializeToString(root), title);
}
