"""Who goes through whom, and the contract that a policy's answer must keep."""

from typing import Any, Final

import attrs
import numpy as np
from numpy.typing import ArrayLike

from sixtyhop.core.arrays import FloatArray, IntArray
from sixtyhop.core.errors import InputError

NONE: Final = -1


@attrs.frozen(init=False, eq=False)
class Assignment:
    """A path for each station, and perhaps a backup.

    Indices of APs and relays, with -1 for none. M clients, N relays; *stations* are clients, then relays.

    client_ap     (M,)
    relay_ap      (N,)
    client_relay  (M,) overrides `client_ap` where it is not -1.
    relay_relay   (N,) the same for a relay that goes through another, if the problem has such links.
    backup_ap     (M + N,), or (M,) for clients alone. None leaves the choice of backups to the caller.
    backup_relay  the same shape; overrides `backup_ap` where it is not -1. Only clients may use one.
    """

    client_ap: IntArray
    relay_ap: IntArray
    client_relay: IntArray
    relay_relay: IntArray
    backup_ap: IntArray | None
    backup_relay: IntArray | None

    def __init__(
        self,
        client_ap: ArrayLike,
        relay_ap: ArrayLike = (),
        client_relay: ArrayLike | None = None,
        *,
        relay_relay: ArrayLike | None = None,
        backup_ap: ArrayLike | None = None,
        backup_relay: ArrayLike | None = None,
    ) -> None:
        clients, relays = _indices("client_ap", client_ap), _indices("relay_ap", relay_ap)
        backups: tuple[IntArray | None, IntArray | None] = (None, None)
        if backup_ap is not None or backup_relay is not None:
            stations = len(clients) + len(relays)
            backups = (
                _backups("backup_ap", backup_ap, len(clients), stations),
                _backups("backup_relay", backup_relay, len(clients), stations),
            )
        self.__attrs_init__(
            clients,
            relays,
            _indices("client_relay", np.full(len(clients), NONE) if client_relay is None else client_relay),
            _indices("relay_relay", np.full(len(relays), NONE) if relay_relay is None else relay_relay),
            *backups,
        )

    @classmethod
    def of_stations(cls, clients: int, ap: ArrayLike, relay: ArrayLike | None = None) -> "Assignment":
        """From arrays over all stations, of which the first `clients` are clients."""
        aps = np.asarray(ap)
        relays = np.full(len(aps), NONE) if relay is None else np.asarray(relay)
        return cls(aps[:clients], aps[clients:], relays[:clients], relay_relay=relays[clients:])

    @property
    def station_ap(self) -> IntArray:
        """(M + N,) `client_ap`, then `relay_ap`."""
        return np.concatenate([self.client_ap, self.relay_ap])

    @property
    def station_relay(self) -> IntArray:
        """(M + N,) `client_relay`, then `relay_relay`."""
        return np.concatenate([self.client_relay, self.relay_relay])

    def with_backups(self, backup_ap: ArrayLike, backup_relay: ArrayLike | None = None) -> "Assignment":
        return attrs.evolve(self, backup_ap=backup_ap, backup_relay=backup_relay)

    def without_backups(self) -> "Assignment":
        return attrs.evolve(self, backup_ap=None, backup_relay=None)

    def __eq__(self, other: Any) -> bool:
        if not isinstance(other, Assignment):
            return NotImplemented
        pairs = zip(attrs.astuple(self), attrs.astuple(other), strict=True)
        return all(np.array_equal(ours, theirs) for ours, theirs in pairs)

    def check(self, clients: int, relays: int, aps: int) -> None:
        """Raise `InputError` on a wrong shape, an index out of range, or two clients on one relay."""
        expected = {
            "client_ap": (clients, "client", aps, "APs"),
            "relay_ap": (relays, "relay", aps, "APs"),
            "client_relay": (clients, "client", relays, "relays"),
            "relay_relay": (relays, "relay", relays, "relays"),
            "backup_ap": (clients + relays, "station", aps, "APs"),
            "backup_relay": (clients + relays, "station", relays, "relays"),
        }
        for name, (length, member, count, noun) in expected.items():
            values = getattr(self, name)
            if values is None:
                continue
            if len(values) != length:
                raise InputError(
                    f"{name} has {len(values)} entries, but there are {length} {member}s",
                    f"Give one for each {member}; an argmax over APs needs axis=1",
                )
            if len(wrong := np.flatnonzero((values < NONE) | (values >= count))):
                raise InputError(
                    f"{name}[{wrong[0]}] is {values[wrong[0]]}, but there are {count} {noun}",
                    "Count from 0, and use -1 for none",
                )
        _check_one_each("client_relay", self.station_relay)
        helpers = self.station_relay[self.station_relay >= 0]
        if len(chained := helpers[self.relay_relay[helpers] >= 0]):
            raise InputError(
                f"relay {chained[0]} both carries a station and goes through a relay", "Use two hops at most"
            )
        if self.backup_relay is not None:
            _check_one_each("backup_relay", self.backup_relay)
            if (self.backup_relay[clients:] >= 0).any():
                raise InputError("backup_relay names a relay for a relay", "Give relays a direct backup")


def best_column(merit: FloatArray) -> IntArray:
    """The index of each row's highest value, the first of equals; -1 for a row that is all -inf."""
    return np.asarray(np.column_stack([np.full(len(merit), -np.inf), merit]).argmax(axis=1) - 1)


def _indices(name: str, values: ArrayLike) -> IntArray:
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} is ragged", "Give one index for each station") from None
    if array.ndim != 1:
        raise InputError(f"{name} has shape {array.shape}", "Give one index for each station, in one axis")
    whole = array.dtype.kind in "iuf" and bool(((np.abs(array) < 2**53) & (array == np.round(array))).all())
    if array.size and not whole:
        raise InputError(f"{name} holds values that are not indices", "Give whole numbers, and -1 for none")
    indices = array.astype(np.int64)
    indices.flags.writeable = False
    return indices


def _backups(name: str, values: ArrayLike | None, clients: int, stations: int) -> IntArray:
    given = _indices(name, np.full(stations, NONE) if values is None else values)
    if len(given) == clients:
        return _indices(name, np.concatenate([given, np.full(stations - clients, NONE)]))
    return given


def _check_one_each(name: str, relay: IntArray) -> None:
    if len(shared := np.flatnonzero(np.bincount(relay[relay >= 0]) > 1)):
        first, second = np.flatnonzero(relay == shared[0])[:2]
        raise InputError(
            f"{name} puts two clients, {first} and {second}, on relay {shared[0]}",
            "A relay carries one client: choose between them",
        )
