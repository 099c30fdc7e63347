// The picked station: its explanation, its history and its events.
"use strict";
{
  const picker = byId("picker"), chart = byId("station-chart");
  const cellsOf = (station) => stationRows[station].cells;

  const fillTable = (id, cells, textColumns) => {
    byId(id).replaceChildren(...cells.map((own) => {
      const row = element("tr", "");
      row.append(...own.map((cell, column) => element("td", cell, column < textColumns ? "text" : "")));
      return row;
    }));
  };

  /** To the first snapshot that has seen this time, which the page gives to 0.1 ms. */
  const goToTime = (time) => {
    const step = run.snapshots.findIndex((each) => each.time_s >= time - 5e-5);
    pick("step", step < 0 ? run.snapshots.length - 1 : step);
  };

  const shapes = () => {
    const now = run.snapshots[picked.step].time_s;
    const cursor = { name: "cursor", type: "line", x0: now, x1: now, yref: "paper", y0: 0, y1: 1, line: { width: 1, dash: "dot" } };
    return [...run.stations[picked.station].history.shapes, cursor];
  };

  const showMoment = () => {
    byId("moment").textContent = `At ${run.snapshots[picked.step].time_s.toFixed(3)} s: ${stateText(picked.station)}.`;
  };

  const moveCursor = () => {
    chart.figure.layout.shapes = shapes();
    Plotly.relayout(chart, { shapes: shapes() });
  };

  const drawHistory = () => {
    const blank = run.history, own = run.stations[picked.station].history;
    const title = `${blank.title} of ${nameOf(picked.station + apCount)}`;
    const data = blank.data.map((trace, index) => ({ ...trace, ...own.data[index] }));
    byId("history-title").textContent = title;
    plot(chart, { ...blank, title, data, layout: { ...blank.layout, shapes: shapes() } });
  };

  const explain = () => {
    const station = picked.station, own = run.stations[station];
    picker.value = station;
    for (const name of document.querySelectorAll(".picked-name")) name.textContent = nameOf(station + apCount);
    byId("worst-off").hidden = station !== run.first || run.stations.length < 2;
    byId("verdict").textContent = own.verdict;
    byId("facts").replaceChildren(...run.columns.slice(firstFigure).map((column, index) => {
      const fact = element("div", "");
      fact.append(element("dt", column), element("dd", cellsOf(station)[firstFigure + index].textContent));
      return fact;
    }));
    byId("sentences").replaceChildren(...own.sentences.map((text) => element("p", text)));
    fillTable("links", own.links, 3);
    fillTable("events", own.events, 4);
    for (const row of byId("events").rows) asButton(row.cells[0]);
    const isCut = own.event_count > own.events.length;
    byId("events-title").textContent = isCut ? `The last ${own.events.length} of its ${own.event_count} events` : "Its events";
    showMoment();
    drawHistory();
  };

  picker.append(...run.stations.map((_, station) => new Option(nameOf(station + apCount), station)));
  picker.addEventListener("change", () => pick("station", +picker.value));
  byId("events").addEventListener("click", ({ target }) => {
    const row = target.closest("tr");
    if (row) goToTime(+row.cells[0].textContent);
  });
  byId("history-note").textContent = run.history.note;
  watchers.station.push(explain);
  watchers.step.push(showMoment, moveCursor);
  explain();
  chart.on("plotly_click", ({ points }) => goToTime(points[0].x));
}
