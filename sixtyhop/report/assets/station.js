// The picked station: its explanation, its history, and the ways to pick it.
"use strict";
{
  const picker = byId("picker"), chart = byId("station-chart");
  const table = byId("stations").querySelector("table"), rows = [...table.tBodies[0].rows];
  const names = run.nodes.slice(apCount).map((node) => node.name);
  const firstFigure = run.columns.findIndex((column) => column.startsWith("Goodput"));

  const fillTable = (id, cells, textColumns) => {
    byId(id).replaceChildren(...cells.map((own) => {
      const row = element("tr", "");
      row.append(...own.map((cell, column) => element("td", cell, column < textColumns ? "text" : "")));
      return row;
    }));
  };

  const showMoment = () => {
    byId("moment").textContent = `At ${run.snapshots[picked.step].time_s.toFixed(3)} s: ${stateText(picked.station)}.`;
  };

  const drawHistory = () => {
    const station = picked.station, x = run.snapshots.map((each) => each.time_s), now = x[picked.step];
    const history = (key) => run.snapshots.map((each) => each[key][station]);
    const upright = { yref: "paper", y0: 0, y1: 1 }, red = "rgba(198, 40, 40, 0.25)";
    const outages = run.outages.filter(([node]) => node === station + apCount).slice(-200);
    const shapes = outages.map(([, x0, x1]) => ({ type: "rect", x0, x1, ...upright, fillcolor: red, line: { width: 1, color: red } }));
    shapes.push({ type: "line", x0: now, x1: now, ...upright, line: { width: 1, dash: "dot" } });
    const paths = history("peer").map((peer, step) => (peer < 0 ? "" : `${asText(nameOf(peer))}, MCS ${run.snapshots[step].mcs[station]}`));
    const goodput = history("goodput_mbps");
    goodput[0] = goodput[1];
    plot(chart, [
      { name: "goodput", x, y: goodput, mode: "lines", line: { shape: "vh", color: "#0072b2" } },
      { name: "SNR", x, y: history("snr_db"), hovertext: paths, yaxis: "y2", mode: "lines+markers", line: { color: "#d55e00", width: 1.5 }, marker: { size: 3 } },
    ], {
      shapes,
      showlegend: false,
      hovermode: "x",
      margin: { t: 6 },
      xaxis: { ticksuffix: " s", anchor: "y", range: [0, 1.01 * x.at(-1)] },
      yaxis: { title: { text: "Mbit/s" }, domain: [0, 0.5], rangemode: "tozero" },
      yaxis2: { title: { text: "SNR, dB" }, domain: [0.58, 1], rangemode: "tozero" },
    });
  };

  const explain = () => {
    const station = picked.station, own = run.stations[station];
    picker.value = station;
    for (const row of rows) row.classList.toggle("chosen", row === rows[station]);
    byId("links-of").textContent = names[station];
    byId("verdict").textContent = own.verdict;
    byId("facts").replaceChildren(...run.columns.slice(firstFigure).map((column, index) => {
      const fact = element("div", "");
      fact.append(element("dt", column), element("dd", rows[station].cells[firstFigure + index].textContent));
      return fact;
    }));
    byId("sentences").replaceChildren(...own.sentences.map((text) => element("p", text)));
    fillTable("links", own.links, 3);
    fillTable("events", own.events, 4);
    const isCut = own.event_count > own.events.length;
    byId("events-title").textContent = isCut ? `The last ${own.events.length} of its ${own.event_count} events` : "Its events";
    showMoment();
    drawHistory();
  };

  const goTo = (station) => {
    pick("station", station);
    byId("why").scrollIntoView({ block: "center" });
  };

  const sortBy = (heading) => {
    const column = heading.cellIndex, sign = heading.ariaSort === "ascending" ? -1 : 1;
    const text = (row) => row.cells[column].textContent;
    const figure = (row) => parseFloat(text(row).replace(/,/g, "")) || 0;
    const words = new Intl.Collator("en", { numeric: true });
    const order = (a, b) => (column < firstFigure ? words.compare(text(a), text(b)) : figure(a) - figure(b));
    for (const other of heading.parentElement.cells) other.ariaSort = null;
    heading.ariaSort = sign > 0 ? "ascending" : "descending";
    table.tBodies[0].append(...[...rows].sort((a, b) => sign * order(a, b)));
  };

  picker.append(...names.map((name, station) => new Option(name, station)));
  picker.addEventListener("change", () => pick("station", +picker.value));
  table.addEventListener("click", ({ target }) => {
    if (target.tagName === "TH") sortBy(target);
    else if (target.tagName === "TD") goTo(rows.indexOf(target.parentElement));
  });
  document.querySelector(".wide .plot").on("plotly_click", ({ points }) => goTo(names.indexOf(points[0].customdata)));
  watchers.station.push(explain);
  watchers.step.push(showMoment, drawHistory);
  explain();
}
