// A run's data, and what the reader has picked. Nodes go by number, APs first; -1 is none.
"use strict";

const run = JSON.parse(document.querySelector("script.run").textContent);
const apCount = run.colours.length;
const byId = (id) => document.getElementById(id);
const nameOf = (node) => run.nodes[node].name;
/** In the order of the stations, however the table is sorted. */
const stationRows = [...byId("stations").querySelector("tbody").rows];
const firstFigure = run.columns.findIndex((column) => column.startsWith("Goodput"));

/** `station` is a place in a snapshot's lists: its node's number less the count of APs. */
const picked = { station: run.first, step: run.snapshots.length - 1 };
const watchers = { station: [], step: [] };

function pick(what, value) {
  picked[what] = value;
  for (const watcher of watchers[what]) watcher();
}

/** Lets the keyboard reach a cell that answers to a click. */
function asButton(cell) {
  cell.replaceChildren(Object.assign(button(cell.textContent, null), { className: "plain" }));
}

/** What a station was doing at the slider's time. */
function stateText(station) {
  const snapshot = run.snapshots[picked.step];
  const [ap, peer, backup, snr, mcs] = ["ap", "peer", "backup", "snr_db", "mcs"].map((key) => snapshot[key][station]);
  const node = station + apCount;
  if (ap < 0) return snapshot.switched_off.includes(node) ? "switched off" : "unserved";
  const parts = [peer === ap ? `on ${nameOf(ap)}` : `on ${nameOf(ap)} via ${nameOf(peer)}`];
  if (snapshot.cut.includes(node)) parts.push("link cut");
  else if (snapshot.cut.includes(peer)) parts.push("its relay's link cut");
  const [width] = snapshot.edmg?.[station] ?? [];
  const mode = width ? ` (ay${width > 1 ? `, ${width} channels` : ""})` : "";
  parts.push(snr === null ? "no signal" : `SNR ${snr.toFixed(1)} dB`, `MCS ${mcs}${mode}`);
  parts.push(backup < 0 ? "no backup" : `backup ${nameOf(backup)}${snapshot.cut_backups.includes(node) ? " (cut)" : ""}`);
  return parts.join(", ");
}
