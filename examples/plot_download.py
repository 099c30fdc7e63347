"""Plots goodput, window and RTT of each result folder's TCP flow: plot_download.py FIGURE FOLDER..."""

import sys
from pathlib import Path

from matplotlib.figure import Figure

import sixtyhop

PANELS = {
    "Goodput (Mbit/s)": ("goodput_mbps", 1),
    "Least window (MB)": ("cwnd_min_bytes", 1e-6),
    "Longest RTT (ms)": ("rtt_max_ms", 1),
}

target, *folders = sys.argv[1:]
figure = Figure(figsize=(8, 6), layout="constrained")
panels = figure.subplots(len(PANELS), sharex=True)
for number, folder in enumerate(folders):
    result, colour = sixtyhop.load_result(folder), f"C{number}"
    done = ", ".join(f"done after {row['completion_ms'] / 1000:.2f} s" for row in result.transfers)
    label = f"{Path(folder).name}: {done or 'unfinished'}; timeouts: {result.summary['tcp']['timeouts']}"
    print(label)
    for panel, (title, (column, scale)) in zip(panels, PANELS.items(), strict=True):
        values = [float("nan") if row[column] is None else scale * row[column] for row in result.tcp]
        panel.plot([row["time_s"] for row in result.tcp], values, color=colour, linewidth=1, label=label)
        panel.set_ylabel(title)
        for event in result.events:
            if event["event"] in ("link_lost", "handover"):
                panel.axvline(event["time_s"], color=colour, linestyle=":", linewidth=1)
panels[-1].set_xlabel("Time (s). Dotted: a lost link or a handover")
figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center")
figure.savefig(target, dpi=110)
