// One beacon interval of one AP: its periods, and each station's exchanges.
"use strict";
if (document.querySelector("script.timeline")) {
  const { intervals, colours } = JSON.parse(document.querySelector("script.timeline").textContent);
  const chart = byId("timeline"), chooser = byId("timeline-ap");
  // Whose row a frame belongs in: a client comes before a relay, and that before an AP, as their numbers do.
  const owner = (sender, receiver) => Math.max(sender, receiver);
  const between = (sender, receiver) => `${asText(nameOf(sender))} → ${asText(nameOf(receiver))}`;
  const lasting = (start, end) => `${((end - start) * 1000).toFixed(1)} µs from ${start.toFixed(3)} ms`;

  const draw = () => {
    const { ap, periods, exchanges, start_s: startS, length_ms: length, is_cut: isCut } = intervals[chooser.selectedIndex];
    const owners = [...periods, ...exchanges].map(([, , sender, receiver]) => owner(sender, receiver));
    const nodes = [...new Set(owners)].filter((node) => node >= 0).sort((a, b) => a - b);
    const rowOf = new Map(nodes.map((node, index) => [node, index + 1]));
    const traces = new Map();
    const bar = (name, thickness, row, start, end, text) => {
      if (!traces.has(name)) {
        const style = { width: thickness, marker: { color: colours[name], opacity: 0.99, line: { width: 0 } }, hoverinfo: "text" };
        traces.set(name, { type: "bar", orientation: "h", name, ...style, base: [], x: [], y: [], hovertext: [] });
      }
      const trace = traces.get(name);
      trace.base.push(start);
      trace.x.push(end - start);
      trace.y.push(row);
      trace.hovertext.push(`${text}<br>${lasting(start, end)}`);
    };
    for (const [start, end, sender, receiver, kind] of periods) {
      const text = sender < 0 ? kind : `${kind}: ${between(sender, receiver)}`;
      for (const row of sender < 0 ? [0] : [0, rowOf.get(owner(sender, receiver))]) {
        bar(kind, 0.9, row, start, end, text);
      }
    }
    for (const [start, end, sender, receiver, kind, mcs, octets, snr, answered] of exchanges) {
      const signal = snr === null ? "no signal" : `SNR ${snr} dB`, fate = answered ? kind : "failed";
      const text = `${between(sender, receiver)}: ${kind}${answered ? "" : ", unanswered"}<br>MCS ${mcs}, ${octets} octets, ${signal}`;
      bar(`${fate} frames`, 0.55, rowOf.get(owner(sender, receiver)), start, end, text);
    }
    const labels = ["periods", ...nodes.map((node) => asText(nameOf(node)))];
    const rowHeight = Math.max(5, Math.min(30, 700 / labels.length));
    const every = Math.ceil(11 / rowHeight), ticks = [...labels.keys()].filter((row) => row % every === 0);
    const height = 70 + rowHeight * labels.length;
    chart.style.height = `${height}px`;
    if (chart.layout) Plotly.purge(chart); // or it would keep the height of the AP before
    byId("timeline-span").textContent =
      `From ${startS.toFixed(4)} s: ${exchanges.length} exchanges${isCut ? `, in the first ${length.toFixed(1)} ms alone` : ""}.`;
    const title = `One beacon interval of ${nameOf(ap)}`, note = `${byId("timeline-span").textContent} ${byId("timeline-note").textContent}`;
    byId("timeline-title").textContent = title;
    const layout = {
      barmode: "overlay",
      showlegend: false,
      xaxis: { title: { text: "Time into the interval (ms)" }, range: [0, length] },
      yaxis: { tickvals: ticks, ticktext: ticks.map((row) => labels[row]), range: [labels.length - 0.5, -0.5], fixedrange: true, zeroline: false, tickfont: { size: 11 } },
    };
    plot(chart, { title, note, data: [...traces.values()], layout });
    byId("timeline-legend").replaceChildren(...[...traces.values()].map(({ name, marker }) => {
      const entry = element("span", name), swatch = element("i", "");
      swatch.style.background = marker.color;
      entry.prepend(swatch);
      return entry;
    }));
  };

  const followStation = () => {
    const ap = run.snapshots.at(-1).ap[picked.station], index = intervals.findIndex((each) => each.ap === ap);
    if (index < 0 || index === chooser.selectedIndex) return false;
    chooser.selectedIndex = index;
    return true;
  };

  chooser.addEventListener("change", draw);
  byId("timeline-all").addEventListener("click", draw);
  byId("timeline-start").addEventListener("click", () => Plotly.relayout(chart, { "xaxis.range": [0, 5] }));
  watchers.station.push(() => followStation() && draw());
  followStation();
  draw();
}
