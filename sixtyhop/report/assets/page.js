// Draws the figures of charts.py, and lends its tools to the page's other scripts.
"use strict";

/** On a touch screen, a swipe over a chart scrolls the page unless the reader has asked to zoom. */
const isTouched = matchMedia("(pointer: coarse)").matches;
/** For each key that moves a view: the steps right and up, and the factor of zoom. */
const MOVES = { ArrowLeft: [-1, 0, 1], ArrowRight: [1, 0, 1], ArrowUp: [0, 1, 1], ArrowDown: [0, -1, 1], "+": [0, 0, 1.6], "=": [0, 0, 1.6], "-": [0, 0, 0.625] };

function element(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

function button(text, onClick) {
  return Object.assign(element("button", text), { type: "button", onclick: onClick });
}

/** Hands `move` the entry of MOVES for a key, and calls `reset` for 0. */
function steerByKeys(target, move, reset) {
  target.tabIndex = 0;
  target.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || !(event.key in MOVES || event.key === "0")) return;
    if (event.key === "0") reset();
    else if (move(...MOVES[event.key]) === false) return;
    event.preventDefault();
  });
}

/** `figure` is as `Chart.figure` gives it. Drawing it anew resets the zoom. */
function plot(chart, figure) {
  if (!chart.figure) equip(chart);
  chart.figure = figure;
  chart.style.minWidth = `${figure.least_width_px ?? 0}px`;
  chart.ariaLabel = `${figure.title}. The arrow keys pan, + and - zoom, and 0 resets.`;
  const axis = { gridcolor: "#edf0f4", zerolinecolor: "#c3cbd6", automargin: true, title: { standoff: 8 }, hoverformat: ",.4~r", exponentformat: "none", minorloglabels: "complete" };
  const template = {
    data: { scatter: [{ line: { width: 2 }, marker: { size: 5 } }] },
    layout: {
      font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#39424e" },
      margin: { l: 10, r: 10, t: 10, b: 10 },
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" },
      hoverlabel: { namelength: 40 },
      xaxis: axis,
      yaxis: axis,
    },
  };
  const layout = { template, dragmode: chart.zooms ? "zoom" : false, ...structuredClone(figure.layout) };
  return Plotly.react(chart, figure.data, layout, { responsive: true, displayModeBar: false });
}

/** Gives a chart its buttons, its keys, and a frame in which it can scroll. */
function equip(chart) {
  const tools = element("div", "", "tools"), frame = element("div", "", "frame"), reset = () => plot(chart, chart.figure);
  chart.zooms = !isTouched;
  if (isTouched) {
    const toggle = button("Zoom", () => {
      toggle.ariaPressed = chart.zooms = !chart.zooms;
      Plotly.relayout(chart, { dragmode: chart.zooms ? "zoom" : false });
    });
    tools.append(toggle);
  }
  tools.append(button("Reset", reset), button("Save", () => saveChart(chart)));
  (chart.parentElement.querySelector(":scope > h3") ?? chart).before(tools);
  chart.before(frame);
  frame.append(chart);
  chart.role = "img";
  steerByKeys(chart, (right, up, zoom) => {
    if (up) return false;
    const [from, to] = chart.layout.xaxis.range, middle = (from + to) / 2 + (right * (to - from)) / 5, half = (to - from) / 2 / zoom;
    Plotly.relayout(chart, { "xaxis.range": [middle - half, middle + half] });
  }, reset);
}

/** What draws to the page's width must do so again for paper, and afterwards. */
const redrawers = [() => {
  for (const chart of document.querySelectorAll(".js-plotly-plot")) Plotly.relayout(chart, { autosize: true });
}];
function setPrinted(isPrinted) {
  document.body.classList.toggle("printed", isPrinted);
  for (const redraw of redrawers) redraw();
}
addEventListener("beforeprint", () => setPrinted(true));
addEventListener("afterprint", () => setPrinted(false));
matchMedia("print").addEventListener("change", ({ matches }) => matches === document.body.classList.contains("printed") || setPrinted(matches));

for (const data of document.querySelectorAll("script.figure")) plot(data.previousElementSibling, JSON.parse(data.textContent));
