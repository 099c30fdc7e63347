"""Scripted losses between two nodes: the `[[outage]]` tables."""

import bisect
import math
from collections.abc import Sequence

import attrs

from sixtyhop.core.errors import InputError, suggest
from sixtyhop.core.settings import REQUIRED, Settings, setting


@attrs.frozen(kw_only=True, slots=False)
class OutageSettings(Settings):
    between: tuple[str, str] = setting(REQUIRED, "The names of the two nodes")
    start_s: float = setting(0.0, "When the loss starts", unit="s", low=0)
    end_s: float | None = setting(None, "When it ends; unset, it never does", unit="s", low=0)
    loss_db: float = setting(60.0, "The loss on every path, both ways", unit="dB", low=0, high=1000)

    def check(self) -> None:
        if self.between[0] == self.between[1]:
            raise InputError(f"both ends are '{self.between[0]}'", "Name two nodes", place="between")
        if self.end_s is not None and self.end_s <= self.start_s:
            raise InputError("the outage ends before it starts", "Put end_s after start_s", place="end_s")


class Outages:
    """Each loss holds from its start up to, but not at, its end. Overlapping ones add in dB."""

    def __init__(self, outages: Sequence[OutageSettings], names: Sequence[str]) -> None:
        numbers = {name: number for number, name in enumerate(names)}
        self._spans: dict[int, dict[int, list[tuple[float, float, float]]]] = {}
        edges_s: set[float] = set()
        for row, outage in enumerate(outages, start=1):
            for name in outage.between:
                if name not in numbers:
                    raise InputError(
                        f"there is no node '{name}'", suggest(name, names), place=f"outage[{row}].between"
                    )
            a, b = (numbers[name] for name in outage.between)
            span = (outage.start_s, math.inf if outage.end_s is None else outage.end_s, outage.loss_db)
            for node, peer in ((a, b), (b, a)):
                self._spans.setdefault(node, {}).setdefault(peer, []).append(span)
            edges_s.update(span[:2])
        self._edges_s = sorted(edges_s - {math.inf})

    def peers(self, node: int) -> list[int]:
        """The nodes with which `node` ever has an outage."""
        return list(self._spans.get(node, ()))

    def loss_db(self, a: int, b: int, time_s: float) -> float:
        if a not in self._spans:
            return 0.0
        return sum(
            loss_db for start_s, end_s, loss_db in self._spans[a].get(b, ()) if start_s <= time_s < end_s
        )

    def next_change_s(self, time_s: float) -> float | None:
        later = bisect.bisect_right(self._edges_s, time_s)
        return self._edges_s[later] if later < len(self._edges_s) else None
