// The table of stations and the bars of their goodput: sorting, and picking one.
"use strict";
{
  const table = byId("stations").querySelector("table");

  const goTo = (station) => {
    pick("station", station);
    byId("why").scrollIntoView({ block: "center" });
    byId("picker").focus({ preventScroll: true });
  };

  const sortBy = (heading) => {
    const column = heading.cellIndex, sign = heading.ariaSort === "ascending" ? -1 : 1;
    const text = (row) => row.cells[column].textContent;
    const figure = (row) => parseFloat(text(row).replace(/,/g, "")) || 0;
    const words = new Intl.Collator("en", { numeric: true });
    const order = (a, b) => (column < firstFigure ? words.compare(text(a), text(b)) : figure(a) - figure(b));
    for (const other of heading.parentElement.cells) other.ariaSort = null;
    heading.ariaSort = sign > 0 ? "ascending" : "descending";
    table.tBodies[0].append(...[...stationRows].sort((a, b) => sign * order(a, b)));
  };

  const markPicked = () => stationRows.forEach((row, station) => row.classList.toggle("chosen", station === picked.station));

  [...table.tHead.rows[0].cells, ...stationRows.map((row) => row.cells[0])].forEach(asButton);
  table.addEventListener("click", ({ target }) => {
    const cell = target.closest("th, td");
    if (cell?.tagName === "TH") sortBy(cell);
    else if (cell) goTo(stationRows.indexOf(cell.parentElement));
  });
  const bars = [...document.querySelectorAll(".plot")].find((chart) => chart.data[0]?.customdata);
  bars.on("plotly_click", ({ points }) => goTo(run.nodes.findIndex((node) => node.name === points[0].customdata) - apCount));
  watchers.station.push(markPicked);
  markPicked();
}
