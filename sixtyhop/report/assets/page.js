// Draws the figures of charts.py, and lends its tools to the page's other scripts.
"use strict";

/** Plotly reads tags and entities in its labels. */
const asText = (text) => String(text).replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");

function plot(element, data, layout) {
  const axis = { gridcolor: "#edf0f4", zerolinecolor: "#c3cbd6", automargin: true, title: { standoff: 8 }, hoverformat: ",.4~r", exponentformat: "none", minorloglabels: "complete" };
  const template = {
    data: { scatter: [{ line: { width: 2 }, marker: { size: 5 } }] },
    layout: {
      font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#39424e" },
      margin: { l: 10, r: 10, t: 24, b: 10 },
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" },
      hoverlabel: { namelength: 40 },
      xaxis: axis,
      yaxis: axis,
    },
  };
  const config = {
    responsive: true,
    displaylogo: false,
    modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
    toImageButtonOptions: { format: "svg" },
  };
  return Plotly.react(element, data, { template, ...layout }, config);
}

for (const figure of document.querySelectorAll("script.figure")) {
  const { data, layout } = JSON.parse(figure.textContent);
  plot(figure.previousElementSibling, data, layout);
}
