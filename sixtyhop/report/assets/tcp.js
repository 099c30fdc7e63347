// The picked TCP flow's chart. It follows the picked station.
"use strict";
{
  const { flows } = JSON.parse(document.querySelector("script.tcp").textContent);
  const picker = byId("tcp-flow");

  const draw = () => {
    const flow = flows[picker.selectedIndex];
    byId("tcp-title").textContent = flow.title;
    byId("tcp-text").textContent = flow.text;
    plot(byId("tcp-chart"), flow);
  };

  picker.addEventListener("change", draw);
  watchers.station.push(() => {
    const first = flows.findIndex((flow) => flow.station === picked.station);
    if (first < 0) return;
    picker.selectedIndex = first;
    draw();
  });
  draw();
}
