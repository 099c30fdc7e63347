// The floor plan and its time slider.
"use strict";
{
  const svg = byId("plan"), slider = byId("time"), play = byId("play");
  const isCrowded = run.nodes.length > 80;
  const bounds = findBounds();
  const view = { zoom: 1, x: (bounds.left + bounds.right) / 2, y: (bounds.bottom + bounds.top) / 2 };
  let width, height, scale, timer = null, drag = null;

  const at = (track) => track[Math.min(picked.step, track.length - 1)];
  const pixel = ([x, y]) => [width / 2 + (x - view.x) * scale, height / 2 - (y - view.y) * scale];
  const place = (node) => pixel(at(run.tracks.nodes[node]));
  const through = (points) => "M" + points.map(([x, y]) => `${x.toFixed(1)} ${y.toFixed(1)}`).join("L");
  const shows = (what) => byId(`show-${what}`).checked;

  function findBounds() {
    const points = [...run.tracks.nodes.flat(), ...run.tracks.people.flatMap((person) => person.track)];
    const box = { left: Infinity, right: -Infinity, bottom: Infinity, top: -Infinity };
    const include = ([x, y]) => Object.assign(box, {
      left: Math.min(box.left, x), right: Math.max(box.right, x), bottom: Math.min(box.bottom, y), top: Math.max(box.top, y),
    });
    points.forEach(include);
    if (run.room) {
      // A city's mesh may reach far beyond the nodes.
      const reach = Math.max(20, (box.right - box.left) / 2, (box.top - box.bottom) / 2);
      const [from, to] = [run.room.from_m, run.room.to_m];
      const corners = [
        [Math.max(from[0], box.left - reach), Math.max(from[1], box.bottom - reach)],
        [Math.min(to[0], box.right + reach), Math.min(to[1], box.top + reach)],
      ];
      corners.forEach(include);
    }
    return box;
  }

  function add(tag, attributes, title) {
    const shape = document.createElementNS(svg.namespaceURI, tag);
    for (const [name, value] of Object.entries(attributes)) shape.setAttribute(name, value);
    if (title) shape.appendChild(document.createElementNS(svg.namespaceURI, "title")).textContent = title;
    return svg.appendChild(shape);
  }

  function fit() {
    const least = Math.max(bounds.right - bounds.left, bounds.top - bounds.bottom, 0.1) / 4;
    const [across, up] = [bounds.right - bounds.left, bounds.top - bounds.bottom].map((span) => Math.max(span, least));
    width = svg.clientWidth;
    const margin = run.room ? 8 : Math.min(isCrowded ? 12 : 80, width / 9);
    const whole = Math.min((width - 2 * margin) / across, (isCrowded ? 600 : 520) / up);
    height = Math.round(Math.max(up * whole + 2 * margin + 48, 0.55 * Math.min(width, 900)));
    svg.style.height = `${height}px`;
    scale = whole * view.zoom;
  }

  function drawRoom({ from_m: from, to_m: to, outline_m: outline, walls, furniture }) {
    const corners = outline?.length ? outline : [from, [to[0], from[1]], to, [from[0], to[1]]];
    add("path", { class: "floor", d: through(corners.map(pixel)) });
    for (const piece of furniture) {
      const shape = { class: piece.top_m > 1.5 ? "furniture tall" : "furniture", d: through(piece.corners_m.map(pixel)) + "Z" };
      add("path", shape, `${piece.label || "Furniture"}: ${piece.material}, ${piece.top_m} m high`);
    }
    const kinds = { low: [], solid: [], glass: [] };
    for (const wall of walls) {
      const kind = wall.material === "glass" ? "glass" : wall.top_m > 1.5 ? "solid" : "low";
      kinds[kind].push(through([wall.from_m, wall.to_m].map(pixel)));
    }
    for (const [kind, lines] of Object.entries(kinds)) add("path", { class: `wall ${kind}`, d: lines.join("") });
  }

  function drawCut(from, to, kind, words) {
    const ends = [place(from), place(to)], [x, y] = [0, 1].map((axis) => (ends[0][axis] + ends[1][axis]) / 2);
    add("path", { class: `link cut ${kind}`, d: through(ends) }, `${nameOf(from)} to ${nameOf(to)} ${words}`);
    add("path", { class: `cross ${kind}`, d: `M${x - 5} ${y - 5}l10 10m0 -10l-10 10` });
  }

  function drawLinks(snapshot) {
    // One path for all the lines that look alike, which keeps thousands of them quick.
    const batches = new Map(), cut = new Set(snapshot.cut), cutBackups = new Set(snapshot.cut_backups);
    const link = (from, to, kind) => {
      const ap = to < apCount ? to : snapshot.ap[to - apCount];
      const key = `${run.colours[ap] ?? "grey"} ${kind}`;
      batches.set(key, (batches.get(key) ?? "") + through([place(from), place(to)]));
    };
    snapshot.peer.forEach((peer, station) => {
      const node = station + apCount, backup = snapshot.backup[station];
      const chosen = station === picked.station ? " chosen" : "";
      const carriesChosen = snapshot.peer[picked.station] === node ? " chosen" : chosen;
      if (peer >= 0 && cut.has(node)) drawCut(node, peer, "", "is cut");
      else if (peer >= 0 && (carriesChosen || shows("links"))) link(node, peer, (peer < apCount ? "direct" : "relayed") + carriesChosen);
      if (backup < 0 || !(chosen || shows("backups"))) return;
      if (cutBackups.has(node)) drawCut(node, backup, "backup", "is a backup, and is cut");
      else link(node, backup, "backup" + chosen);
    });
    for (const [node, peer] of snapshot.were_cut) {
      if (!(cut.has(node) && snapshot.peer[node - apCount] === peer)) drawCut(node, peer, "past", "was cut since the step before");
    }
    for (const [key, d] of batches) {
      const [color, ...kind] = key.split(" ");
      add("path", { class: `link ${kind.join(" ")}`, color, d });
    }
  }

  function drawBeams(snapshot) {
    const beam = (node, lobe, turnDeg, length, color) => {
      const [x, y] = place(node), radii = run.lobes[lobe];
      const outline = radii.map((radius, index) => {
        const bearing = 2 * Math.PI * (index / radii.length + turnDeg / 360);
        return [x + (length * radius * Math.cos(bearing)) / 100, y - (length * radius * Math.sin(bearing)) / 100];
      });
      add("path", { class: "beam", color, d: through(outline) + "Z" });
    };
    snapshot.lobes.forEach((lobes, station) => {
      if (!lobes) return;
      const node = station + apCount, color = run.colours[snapshot.ap[station]], [x, y] = place(node);
      if (station === picked.station) {
        const length = Math.min(80, width / 9);
        beam(node, lobes[0], lobes[1], length, color);
        beam(snapshot.peer[station], lobes[2], lobes[3], length, color);
      } else if (shows("beams") && x > 0 && x < width && y > 0 && y < height) {
        beam(node, lobes[0], lobes[1], Math.min(isCrowded ? 18 : 32, width / 20), color);
      }
    });
  }

  /** A screen faces every ray, so it is round. A body shows its shoulders. */
  function drawPerson(person) {
    const [cx, cy] = pixel(at(person.track)), r = Math.max(5, (person.width_m / 2) * scale);
    if (!person.depth_m) return add("circle", { class: "person", cx, cy, r }, person.name);
    const turn = `rotate(${-at(person.yaws_deg)} ${cx} ${cy})`;
    add("ellipse", { class: "person", cx, cy, rx: (r * person.depth_m) / person.width_m, ry: r, transform: turn }, person.name);
  }

  function drawNodes(snapshot) {
    const off = new Set(snapshot.switched_off), loads = run.colours.map(() => 0);
    for (const ap of snapshot.ap) if (ap >= 0) loads[ap]++;
    const size = Math.max(2, Math.min(5, (0.12 * view.zoom * Math.min(width, height)) / Math.sqrt(run.nodes.length)));
    for (let node = run.nodes.length - 1; node >= 0; node--) {
      const { name, role, channel, eirp_dbm: eirp } = run.nodes[node], [x, y] = place(node), station = node - apCount;
      const power = eirp === null ? "" : `; EIRP ${eirp} dBm`;
      if (role === "ap") {
        const r = size + 2.5, title = `${name}: channel ${channel}, load ${loads[node]}${power}`;
        const box = { x: x - r, y: y - r, width: 2 * r, height: 2 * r, rx: 2 };
        add("rect", { class: off.has(node) ? "node off" : "node", color: run.colours[node], ...box }, title);
        continue;
      }
      const ap = snapshot.ap[station], state = off.has(node) ? " off" : ap < 0 ? " unserved" : "", r = 1.4 * size;
      const shared = { class: `node station${state}`, color: run.colours[ap] ?? "grey", "data-station": station };
      const title = `${name}: ${stateText(station)}${power}`;
      if (role === "relay") add("path", { ...shared, d: `M${x} ${y - r}l${r} ${r}l${-r} ${r}l${-r} ${-r}z` }, title);
      else add("circle", { ...shared, cx: x, cy: y, r: size }, title);
    }
    const [cx, cy] = place(picked.station + apCount);
    add("circle", { class: "ring", cx, cy, r: size + 5 });
  }

  /** A label takes the first side that is free, and is left out if none is. */
  function drawLabels() {
    const taken = [];
    const label = (text, [x, y], className, offsets) => {
      const length = text.length * (className === "strong" ? 7.8 : 6.4);
      if (x < 0 || x > width || y < 0 || y > height) return;
      for (const [dx, dy] of offsets(length)) {
        const left = x + dx, base = y + dy;
        if (left < 0 || left + length > width) continue;
        if (taken.some(([from, to, other]) => left < to && left + length > from && Math.abs(base - other) < 11)) continue;
        taken.push([left, left + length, base]);
        add("text", { class: className, x: left, y: base }).textContent = text;
        return;
      }
    };
    const beside = (gap) => (length) => [[gap, 4], [-gap - length, 4], [-length / 2, -gap], [-length / 2, gap + 9]];
    const nodes = [...run.nodes.keys()], chosen = picked.station + apCount;
    const namesAps = apCount <= 12 * view.zoom ** 2 || shows("names");
    const strong = nodes.filter((node) => (node < apCount && namesAps) || node === chosen).reverse();
    if (!isCrowded) for (const [x, y] of nodes.map(place)) taken.push([x - 5, x + 5, y + 4]);
    const further = (length) => [12, 24, 36].flatMap((gap) => beside(gap)(length));
    for (const node of strong) label(nameOf(node), place(node), "strong", further);
    if (shows("names")) for (const node of nodes.slice(apCount)) if (node !== chosen) label(nameOf(node), place(node), "", beside(8));
    for (const area of run.room?.areas ?? []) {
      const [xs, ys] = [0, 1].map((axis) => area.corners_m.map((corner) => pixel(corner)[axis]));
      label(area.label, [Math.min(...xs), Math.min(...ys)], "area", () => [[6, 15], [6, 28]]);
    }
  }

  function drawRuler() {
    const decade = 10 ** Math.floor(Math.log10(120 / scale));
    const metres = decade * [5, 2, 1].find((step) => step * decade * scale <= 120.01);
    add("path", { class: "ruler", d: `M8 ${height - 12}v5h${metres * scale}v-5` });
    add("text", { x: 14 + metres * scale, y: height - 5 }).textContent = `${+metres.toPrecision(1)} m`;
  }

  function draw() {
    const snapshot = run.snapshots[picked.step];
    if (svg.clientWidth < 50) return; // as in a frame that is not shown yet
    fit();
    svg.replaceChildren();
    if (run.room) drawRoom(run.room);
    if (run.lobes) drawBeams(snapshot);
    drawLinks(snapshot);
    run.tracks.people.forEach(drawPerson);
    drawNodes(snapshot);
    drawLabels();
    if (!run.is_schematic) drawRuler();
    slider.value = picked.step;
    svg.classList.toggle("zoomed", view.zoom > 1);
    const cut = new Set(snapshot.cut);
    const served = snapshot.peer.filter((peer, station) => peer >= 0 && !cut.has(peer) && !cut.has(station + apCount)).length;
    const cutOff = snapshot.peer.filter((peer) => peer >= 0).length - served;
    byId("clock").textContent = `${snapshot.time_s.toFixed(3)} s, ${served} served${cutOff ? `, ${cutOff} cut off` : ""}`;
  }

  /** A factor of 0 fits the whole. */
  function moveView(right, up, factor) {
    Object.assign(view, { x: view.x + (right * 60) / scale, y: view.y + (up * 60) / scale, zoom: Math.min(view.zoom * factor, 1000) });
    if (!view.zoom) Object.assign(view, { zoom: 1, x: (bounds.left + bounds.right) / 2, y: (bounds.bottom + bounds.top) / 2 });
    draw();
  }

  function save() {
    const isShown = (key) => !key.hidden && key.querySelector("svg") && (key.querySelector("input:not(#show-beams, #show-backups)")?.checked ?? true);
    const title = `Floor plan at ${run.snapshots[picked.step].time_s.toFixed(3)} s`;
    const note = `${byId("plan-note").innerText} The ring marks ${nameOf(picked.station + apCount)}.`;
    saveDrawing(svg, title, note, [...byId("plan-legend").children].filter(isShown));
  }

  function setPlaying(on) {
    const last = run.snapshots.length - 1;
    clearInterval(timer);
    timer = on ? setInterval(() => (picked.step < last ? pick("step", picked.step + 1) : setPlaying(false)), 150) : null;
    play.textContent = on ? "Pause" : "Play";
    if (on && picked.step === last) pick("step", 0);
  }

  slider.max = run.snapshots.length - 1;
  slider.addEventListener("input", () => pick("step", +slider.value));
  play.addEventListener("click", () => setPlaying(timer === null));
  for (const each of byId("zoom").children) each.addEventListener("click", () => moveView(0, 0, each.dataset.factor));
  steerByKeys(svg, moveView, () => moveView(0, 0, 0));
  byId("save-plan").addEventListener("click", save);
  svg.addEventListener("pointerdown", (event) => {
    drag = { x: event.clientX, y: event.clientY, station: event.target.dataset.station, hasMoved: false };
    svg.setPointerCapture(event.pointerId);
  });
  svg.addEventListener("pointermove", (event) => {
    if (!drag || (!drag.hasMoved && Math.hypot(event.clientX - drag.x, event.clientY - drag.y) < 4)) return;
    // Until the plan is zoomed, a swipe is meant for the page.
    if (event.pointerType === "touch" && view.zoom <= 1) return (drag = null);
    view.x -= (event.clientX - drag.x) / scale;
    view.y += (event.clientY - drag.y) / scale;
    drag = { x: event.clientX, y: event.clientY, hasMoved: true };
    draw();
  });
  svg.addEventListener("pointerup", () => {
    if (drag?.station !== undefined) pick("station", +drag.station);
    drag = null;
  });
  svg.addEventListener("pointercancel", () => (drag = null));

  svg.classList.toggle("crowded", isCrowded);
  byId("show-names").checked = !isCrowded;
  byId("show-backups").checked = run.nodes.length <= 15;
  byId("plan-card").addEventListener("change", draw);
  watchers.step.push(draw);
  watchers.station.push(draw);
  addEventListener("resize", draw);
  redrawers.push(draw);
  draw();
}
