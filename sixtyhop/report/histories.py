"""Each station's SNR and goodput over time, with the extremes between samples and the times that it was disturbed."""

import heapq
import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from operator import itemgetter
from statistics import fmean
from typing import Any, Final

import attrs

from sixtyhop.phy.mcs import find_mcs
from sixtyhop.report import charts
from sixtyhop.report.charts import Chart
from sixtyhop.report.run_charts import GOODPUT, Point, extremes, points
from sixtyhop.report.tcp_flows import grouped
from sixtyhop.scenarios.results.result import Result

#: The events by which a station gets a path.
JOININGS: Final = ("associated", "handover")
_BLUE, _ORANGE, _RED = "#0072b2", "#d55e00", "#c62828"
_TRACES: Final[Sequence[dict[str, Any]]] = (
    {"name": "goodput", "mode": "lines", "line": {"shape": "vh", "color": _BLUE}, "showlegend": False},
    {"name": "lowest or highest interval", "mode": "markers", "marker": {"color": _BLUE, "size": 4}},
    {
        "name": "SNR",
        "yaxis": "y2",
        "mode": "lines",
        "line": {"color": _ORANGE, "width": 1.5},
        "showlegend": False,
    },
    {
        "name": "no signal",
        "yaxis": "y2",
        "mode": "markers",
        "marker": {"color": _RED, "symbol": "x", "size": 7},
        "cliponaxis": False,
    },
)
_SHADES: Final = {"break": "rgba(198, 40, 40, 0.25)", "move": "rgba(0, 114, 178, 0.2)"}
#: Of one station, and of all together.
_MOST_SHADES, _MOST_SHADES_IN_ALL = 200, 5000


class Histories:
    """Stations go by their place in the tables."""

    def __init__(self, result: Result) -> None:
        self.places = {row["station"]: place for place, row in enumerate(result.stations)}
        self._names = list(self.places)
        self._snapshots = result.details["snapshots"]
        self._times_s = [round(each["time_s"], 6) for each in self._snapshots]
        self._snrs_db, self._goodputs_mbps = (extremes(result, name) for name in ("snr_db", "goodput_mbps"))
        self._disturbances = grouped(result.disturbances, itemgetter("station"))
        joins = (each for each in result.events if each["event"] in JOININGS)
        self._joins = grouped(joins, itemgetter("station"))
        self._most_shades = max(2, min(_MOST_SHADES, _MOST_SHADES_IN_ALL // (len(self._disturbances) or 1)))
        # An old result folder has outages alone.
        self._outages = defaultdict(list)
        for node, *span_s in () if "recovery_ms" in result.summary else result.details["outages"]:
            self._outages[node - len(result.links.aps)].append(span_s)
        note = "SNR on the beams in use, and goodput over whole beacon intervals. "
        if "extremes" in result.details:
            note += "Both curves keep their extremes. A break or a move is shaded until the flow is served in full."
        else:
            note += "It was sampled, so a dip between two samples is missing."
        layout = {
            "xaxis": {"title": {"text": "Time (s)"}, "anchor": "y", "range": [0, 1.01 * self._times_s[-1]]},
            "yaxis": {
                "title": {"text": GOODPUT.replace(" ", "<br>")},
                "domain": [0, 0.46],
                "rangemode": "tozero",
            },
            "yaxis2": {"title": {"text": "SNR (dB)"}, "domain": [0.54, 1], "rangemode": "tozero"},
            "showlegend": True,
        }
        traces = [trace | {"x": self._times_s} for trace in _TRACES]
        #: What all stations' charts share.
        self.blank = Chart("SNR and goodput", traces, layout, note, is_wide=True)

    def snr_db(self, place: int) -> list[Point]:
        """In order of time. It is None while the station is unserved, or has no signal."""
        samples = zip(self._times_s, (each["snr_db"][place] for each in self._snapshots), strict=True)
        known = sorted([*samples, *self._snrs_db[place]], key=itemgetter(0))
        silences_s = {time_s for time_s, value in self._snrs_db[place] if value is None}
        joins_s = [each["time_s"] for each in self._joins[self._names[place]]]
        history = known[:1]
        # The nearest value is held up to each end of a gap, which would otherwise look as long as a sampling step.
        for (before_s, before), (time_s, value) in itertools.pairwise(known):
            if before is not None and time_s in silences_s:
                history.append((time_s, before))
            elif before is None and value is not None:
                history += [(at_s, value) for at_s in joins_s if before_s < at_s < time_s][-1:]
            history.append((time_s, value))
        return history

    def mean_rate_share(self, place: int, from_s: float) -> float:
        """The mean rate of the MCSs that it was seen to use since then, against that of its last."""
        rates_mbps = [
            edmg[1] if "edmg" in each and (edmg := each["edmg"][place]) else find_mcs(mcs).rate_mbps
            for each in self._snapshots
            if each["time_s"] >= from_s and (mcs := each["mcs"][place]) is not None
        ]
        return fmean(rates_mbps) / rates_mbps[-1] if rates_mbps else 1.0

    def filling(self, place: int) -> dict[str, Any]:
        """What a station adds to `blank`: the points of each trace, and the layout's shapes."""
        goodput = [each["goodput_mbps"][place] for each in self._snapshots]
        snr_db = self.snr_db(place)
        silences_s = [time_s for time_s, value in self._snrs_db[place] if value is None]
        silences_s += [
            time_s
            for time_s, each in zip(self._times_s, self._snapshots, strict=True)
            if each["ap"][place] >= 0 and each["snr_db"][place] is None
        ]
        bottom_db = min([0.0, *(value for _, value in snr_db if value is not None)])
        data = [
            {"y": [*goodput[1:2], *goodput[1:]]},
            points(self._goodputs_mbps[place]),
            points(snr_db),
            points([(time_s, bottom_db) for time_s in sorted(silences_s)]),
        ]
        data = [
            {axis: own for axis, own in each.items() if axis == "y" or own != self._times_s} for each in data
        ]
        return {"data": data, "shapes": self._shades(place)}

    def chart(self, place: int) -> Chart:
        blank, filling = self.blank, self.filling(place)
        return attrs.evolve(
            blank,
            title=f"{blank.title} of {self._names[place]}",
            traces=[{**trace, **own} for trace, own in zip(blank.traces, filling["data"], strict=True)],
            layout={**blank.layout, "shapes": filling["shapes"]},
        )

    def _shades(self, place: int) -> list[dict[str, Any]]:
        rows = heapq.nlargest(
            self._most_shades, self._disturbances[self._names[place]], key=itemgetter("recovery_ms")
        )
        shapes = charts.shades("outage", self._outages[place][-_MOST_SHADES:], _SHADES["break"], 1)
        for cause, colour in _SHADES.items():
            spans_s = [(row["start_s"], end_s(row)) for row in rows if row["cause"] == cause]
            shapes += charts.shades(cause, spans_s, colour, 1)
        return shapes


def end_s(disturbance: dict[str, Any]) -> float:
    """For a row of disturbances.csv."""
    return float(disturbance["start_s"] + disturbance["recovery_ms"] / 1000)


def thinned(history: Sequence[Point], most: int) -> list[Point]:
    """About so many points: the lowest and the highest of each run of neighbours, and a gap if it has one."""
    size = math.ceil(3 * len(history) / most)
    if len(history) <= most:
        return list(history)
    kept: set[Point] = set()
    for start in range(0, len(history), size):
        run = history[start : start + size]
        known = sorted((value, time_s) for time_s, value in run if value is not None)
        kept |= {(time_s, value) for value, time_s in known[:1] + known[-1:]}
        kept |= set([point for point in run if point[1] is None][:1])
    return sorted(kept, key=itemgetter(0))
