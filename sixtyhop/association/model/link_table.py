"""The link table: one row per link, from a run, another simulator or a site survey."""

import os
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Final

import attrs
import numpy as np

from sixtyhop.association.model.problem import Problem
from sixtyhop.association.model.rates import (
    DEFAULT_ETA,
    EDMG_RATE_MODELS,
    cautious_snr_db,
    mcs_mbps,
    shannon_mbps,
)
from sixtyhop.core.arrays import FloatArray
from sixtyhop.core.columns import Column, ColumnMap
from sixtyhop.core.errors import InputError, suggest, warn
from sixtyhop.core.table_writer import format_table
from sixtyhop.core.tables import Row, read_table
from sixtyhop.phy.mcs import SENSITIVITY_NOISE_DBM

FORMAT: Final = 1
RATE_MODELS: Final = ("mcs", "shannon", *EDMG_RATE_MODELS)
MAX_NODES: Final = 20_000
#: Stations times the APs and relays that they choose from.
MAX_CHOICES: Final = 20_000_000
_SPLIT_THE_SITE: Final = (
    f"Split the site: the limits are {MAX_NODES:,} nodes and {MAX_CHOICES:,} possible links"
)
_VALUES: Final = ("rate_mbps", "snr_db", "rssi_dbm", "los_probability")
_ONE_ROW_A_LINK: Final = "A log with many rows for a link must first be reduced to one row for each"
_ENDS: Final = (
    Column("station", ("station_name", "station_id", "sta"), caveat=_ONE_ROW_A_LINK),
    Column("peer", ("peer_name", "peer_id"), caveat=_ONE_ROW_A_LINK),
)
_OPTIONAL: Final = (
    Column("role", ("station_role",), is_missed=False),
    Column("peer_role", is_missed=False),
    Column("rate_mbps", ("phy_rate", "data_rate", "link_rate", "bit_rate")),
    Column("snr_db"),
    Column("rssi_dbm", ("rss", "rx_power", "received_power")),
    Column("los_probability", ("los_prob", "p_los", "prob_los", "probability_los"), is_share=True),
)
_MAX_DECIBELS: Final = 500.0
_RATE_RANGE_MBPS: Final = (1e-30, 1e30)
_ARTICLE: Final = {"client": "a client", "relay": "a relay", "ap": "an AP"}


@attrs.frozen
class LinkRow:
    """One row of a link table. None is a value that is not known; `line` is its place in a file."""

    station: str
    peer: str
    rate_mbps: float | None = None
    snr_db: float | None = None
    rssi_dbm: float | None = None
    los_probability: float | None = None
    line: int = attrs.field(default=0, eq=False)

    @property
    def signal_snr_db(self) -> float | None:
        """`snr_db`, or failing that the SNR that the standard's receiver would have at `rssi_dbm`."""
        if self.snr_db is None and self.rssi_dbm is not None:
            return self.rssi_dbm - SENSITIVITY_NOISE_DBM
        return self.snr_db


@attrs.frozen
class LinkTable:
    """A table of the links that exist, with the nodes' names by role, in order of first mention."""

    clients: tuple[str, ...] = attrs.field(converter=tuple[str, ...])
    relays: tuple[str, ...] = attrs.field(converter=tuple[str, ...])
    aps: tuple[str, ...] = attrs.field(converter=tuple[str, ...])
    links: tuple[LinkRow, ...] = attrs.field(converter=tuple[LinkRow, ...])
    path: str | os.PathLike[str] | None = attrs.field(default=None, eq=False)

    @classmethod
    def from_problem(cls, problem: Problem, *, with_los: bool = False) -> "LinkTable":
        """The links of a problem that have a rate or an SNR."""
        links: list[LinkRow] = []
        for kind, stations, peers in (
            ("client_ap", problem.client_names, problem.ap_names),
            ("client_relay", problem.client_names, problem.relay_names),
            ("relay_ap", problem.relay_names, problem.ap_names),
        ):
            rate, snr, sight = (getattr(problem, f"{kind}_{end}") for end in ("mbps", "snr_db", "los"))
            has_snr = np.zeros(rate.shape, dtype=bool) if snr is None else np.isfinite(snr)
            links += (
                LinkRow(
                    stations[row],
                    peers[column],
                    float(rate[row, column]),
                    float(snr[row, column]) if has_snr[row, column] else None,
                    los_probability=float(sight[row, column]) if with_los else None,
                )
                for row, column in np.argwhere((rate > 0) | has_snr)
            )
        between, names = problem.station_relay_mbps[problem.clients :], problem.relay_names
        links += (LinkRow(names[a], names[b], float(between[a, b])) for a, b in np.argwhere(between))
        return cls(problem.client_names, problem.relay_names, problem.ap_names, links)

    @property
    def roles(self) -> dict[str, str]:
        """Each node's role: "client", "relay" or "ap"."""
        groups = {"client": self.clients, "relay": self.relays, "ap": self.aps}
        return {name: role for role, names in groups.items() for name in names}

    def snrs_db(self) -> dict[tuple[str, str], float]:
        """The SNR of every link by (station, peer), as a channel model needs. Each link must state it."""
        for link in self.links:
            if link.snr_db is None and link.rate_mbps != 0:
                raise self._error(link, "has no snr_db", "A table needs that column to serve as a channel")
        return {(link.station, link.peer): link.snr_db for link in self.links if link.snr_db is not None}

    def problem(
        self,
        *,
        rates: str = "mcs",
        relay_relay: bool = False,
        snr_error_db: float = 0.0,
        eta: float = DEFAULT_ETA,
        **fields: Any,
    ) -> Problem:
        """The association problem. `fields`, such as `duplex`, go to `Problem`.

        With `snr_error_db`, rates come from SNRs lowered to their `eta`-quantile. Links between relays are
        used only with `relay_relay`.
        """
        if rates not in RATE_MODELS:
            raise InputError(f"'{rates}' is not a kind of rate", suggest(rates, RATE_MODELS))
        signals = np.array([link.signal_snr_db for link in self.links], dtype=float)
        snr = cautious_snr_db(np.where(np.isnan(signals), -np.inf, signals), snr_error_db, eta)
        sight = np.array([link.los_probability for link in self.links], dtype=float)
        values = {
            "mbps": (self._rates(snr, rates, is_cautious=snr_error_db > 0), 0.0),
            "snr_db": (snr, -np.inf),
            "los": (np.where(np.isnan(sight), 1.0, sight), 1.0),
        }
        if np.isinf(snr).all():
            del values["snr_db"]
        clients, relays = len(self.clients), len(self.relays)
        index = {name: place for place, name in enumerate([*self.clients, *self.relays, *self.aps])}
        ends = np.array([(index[link.station], index[link.peer]) for link in self.links], dtype=int)
        near, far = np.sort(ends.reshape(-1, 2), axis=1).T
        usable = far >= clients
        for suffix, (value, absent) in values.items():
            matrix = np.full((clients + relays, relays + len(self.aps)), np.inf)
            # A link that is listed in both directions counts as the weaker.
            np.minimum.at(matrix, (near[usable], far[usable] - clients), value[usable])
            matrix[matrix == np.inf] = absent
            fields[f"client_ap_{suffix}"] = matrix[:clients, relays:]
            fields[f"relay_ap_{suffix}"] = matrix[clients:, relays:]
            fields[f"client_relay_{suffix}"] = matrix[:clients, :relays]
            if relay_relay and suffix == "mbps":
                fields["relay_relay_mbps"] = matrix[clients:, :relays] + matrix[clients:, :relays].T
        return Problem(client_names=self.clients, relay_names=self.relays, ap_names=self.aps, **fields)

    def to_csv(self) -> str:
        """Every column that some link has. A node without links gets a row of rate 0, so that it is kept."""
        known = [name for name in _VALUES if any(getattr(link, name) is not None for link in self.links)]
        known = known or ["rate_mbps"]
        roles, stations = self.roles, self.clients + self.relays
        no_rate = 0.0 if "rate_mbps" in known else None
        links = {(link.station, link.peer): link for link in self.links}
        listed = {link.station for link in self.links}
        gaps = [(name, self.aps[0] if self.aps else "") for name in stations if name not in listed]
        # The first station names every AP, which keeps their order and with it the way ties fall.
        for ends in gaps + [(name, ap) for name in stations[:1] for ap in self.aps]:
            links.setdefault(ends, LinkRow(*ends, no_rate))
        order = {name: place for place, name in enumerate([*self.aps, *stations])}
        rows = (
            [station, roles[station], peer, roles.get(peer), *(getattr(link, name) for name in known)]
            for (station, peer), link in sorted(
                links.items(), key=lambda item: (order[item[0][0]], order.get(item[0][1], 0))
            )
        )
        return format_table(["station", "role", "peer", "peer_role", *known], rows)

    def _rates(self, snr_db: FloatArray, model: str, *, is_cautious: bool) -> FloatArray:
        given = np.array([link.rate_mbps for link in self.links], dtype=float)
        if model == "shannon":
            for link in self._where(np.isinf(snr_db) & (given > 0)):
                raise self._error(
                    link, "has no snr_db or rssi_dbm", "Shannon rates need one; or use MCS rates"
                )
            return shannon_mbps(snr_db)
        if is_cautious:
            for link in self._where(given > 0):
                remedy = "Use Shannon rates, or remove rate_mbps so that the MCS follows the SNR"
                raise self._error(link, "has a fixed rate_mbps, which an SNR error cannot lower", remedy)
        derived = np.where(np.isnan(given), mcs_mbps(snr_db, model), 0.0)
        if (given > 0).any() and (mixed := list(self._where(derived > 0))):
            more = f", as do {len(mixed) - 1} more" if len(mixed) > 1 else ""
            warn(str(self._error(mixed[0], f"has no rate_mbps, so it gets its signal's PHY rate{more}")))
        return np.where(np.isnan(given), derived, given)

    def _where(self, which: Any) -> Iterator[LinkRow]:
        return (self.links[index] for index in np.flatnonzero(which))

    def _error(self, link: LinkRow, fault: str, remedy: str = "") -> InputError:
        cause = f"the link from '{link.station}' to '{link.peer}' {fault}"
        return InputError(cause, remedy, self.path, f"line {link.line}" if link.line else "")


def read_link_table(
    path: str | os.PathLike[str], *, columns: ColumnMap | None = None, columns_key: str = "columns"
) -> LinkTable:
    """Read and check a link table. An error names the line.

    `columns` says which of the file's columns is which, as in `{"station": 1, "rate_gbps": "speed"}`. Messages call
    it `columns_key`.
    """
    table = read_table(path, required=_ENDS, optional=_OPTIONAL, columns=columns, columns_key=columns_key)
    version = table.metadata.get("format", "")
    if version.isdecimal() and float(version) > FORMAT:
        raise table.error(f"this table has format {version}; this version reads {FORMAT}", "Upgrade sixtyhop")
    if not set(table.columns) & set(_VALUES[:3]):
        cause = f"the header has none of rate_mbps, snr_db and rssi_dbm; the file has {table.head}"
        raise table.error(
            cause, f"Add one, or say under {columns_key} which column holds it, and in what unit"
        )
    if len({row.text("station") for row in table}) > MAX_NODES + 1:  # one more for an empty cell
        raise table.error("there are too many stations", _SPLIT_THE_SITE)
    rows = [row for row in table if not _is_stray_text(row)]
    if not rows:
        raise table.error("the table has no rows", "Add one row for each link")
    roles = _roles(rows)
    clients, relays, aps = ([name for name in roles if roles[name] == role] for role in _ARTICLE)
    if len(roles) > MAX_NODES or (len(clients) + len(relays)) * (len(relays) + len(aps)) > MAX_CHOICES:
        raise table.error(
            f"{len(clients)} clients, {len(relays)} relays and {len(aps)} APs are too many", _SPLIT_THE_SITE
        )
    _warn_of_near_twins(roles, path)
    return LinkTable(clients, relays, aps, _links(rows), path)


def _is_stray_text(row: Row) -> bool:
    """Such as a footnote, which must not become a station."""
    if any(map(row.text, ("peer", "role", *_VALUES))):
        return False
    if row.text("station"):
        warn(str(row.error(f"'{row.text('station')[:40]}' is skipped", "If it is a station, give its role")))
    return True


def _roles(rows: list[Row]) -> dict[str, str]:
    """Every node's role: stations in the order of their rows, then the nodes that are only peers."""
    stated: dict[str, tuple[str, int]] = {}
    for row in rows:
        if not row.text("station"):
            raise row.error("station is empty", "Name the station on every row")
        for end, column, choices in (
            ("station", "role", ("client", "relay")),
            ("peer", "peer_role", _ARTICLE),
        ):
            name, role = row.text(end), row.text(column).casefold()
            if role and role not in choices:
                raise row.error(f"'{row.text(column)[:40]}' is not a {column}", suggest(role, choices))
            if name and role and (first := stated.setdefault(name, (role, row.line)))[0] != role:
                raise _two_roles(row, name, role, *first)
    for row in rows:
        role, line = stated.setdefault(row.text("station"), ("client", row.line))
        if role == "ap":
            raise _two_roles(row, row.text("station"), "client", role, line)
    for row in rows:
        if (peer := row.text("peer")) and not row.text("peer_role"):
            role, line = stated.setdefault(peer, ("ap", row.line))
            if role == "client":
                raise _two_roles(row, peer, "ap", role, line)
    names = (row.text(end) for end in ("station", "peer") for row in rows)
    return {name: stated[name][0] for name in names if name}


def _two_roles(row: Row, name: str, role: str, other: str, line: int) -> InputError:
    return row.error(
        f"'{name}' has two roles: {_ARTICLE[role]} here, and {_ARTICLE[other]} on line {line}",
        "Give it one; a station that others go through has the role relay",
    )


def _warn_of_near_twins(names: Iterable[str], path: str | os.PathLike[str]) -> None:
    seen: dict[str, str] = {}
    for name in names:
        letters = unicodedata.normalize("NFKC", name).casefold()
        twin = seen.setdefault("".join(filter(str.isprintable, letters)).replace(" ", ""), name)
        if twin != name:
            warn(f"{path}: '{twin}' and '{name}' count as two nodes. If they are one, spell them alike")


def _links(rows: list[Row]) -> list[LinkRow]:
    links: dict[tuple[str, str], LinkRow] = {}
    for row in rows:
        link = LinkRow(row.text("station"), row.text("peer"), **_values(row), line=row.line)
        if _is_stated(link) and not link.peer and link.rate_mbps != 0:
            raise row.error("peer is empty", "Name the AP or relay at the other end")
        if _is_stated(link) and link.peer == link.station and link.rate_mbps != 0:
            raise row.error(f"'{link.station}' is its own peer", "Name the AP or relay at the other end")
        if (first := links.setdefault((link.station, link.peer), link)) != link:
            raise row.error(
                f"the link from '{link.station}' to '{link.peer}' has other values on line {first.line}",
                "Keep one row for each link",
            )
    return [link for link in links.values() if _is_stated(link) and link.peer not in ("", link.station)]


def _is_stated(link: LinkRow) -> bool:
    return bool(link.rate_mbps) or link.signal_snr_db is not None


def _values(row: Row) -> Mapping[str, Any]:
    values = {name: row.optional_number(name) for name in _VALUES[:3]}
    rate = values["rate_mbps"]
    if rate and not _RATE_RANGE_MBPS[0] <= rate <= _RATE_RANGE_MBPS[1]:
        fault = "negative" if rate < 0 else "no plausible rate"
        raise row.error(
            f"rate_mbps is {rate:g}, which is {fault}", "Give Mbit/s, or leave it empty for no link"
        )
    for name in ("snr_db", "rssi_dbm"):
        if abs(values[name] or 0) > _MAX_DECIBELS:
            raise row.error(f"{name} is {values[name]:g}", "Give decibels, or leave it empty for no link")
    sight = row.probability("los_probability") if row.text("los_probability") else None
    return {**values, "los_probability": sight}
