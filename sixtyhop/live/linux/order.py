"""What the emulator and the keeper of its hosts tell each other. Each message is one datagram."""

import pickle
import socket
from collections.abc import Sequence
from typing import Final, NamedTuple

_MAX_MESSAGE_BYTES: Final = 1 << 16
_MOST_DESCRIPTORS: Final = 8


class Launch(NamedTuple):
    """A command. `host` is a place in the order's `addresses`."""

    host: int
    arguments: tuple[str, ...]
    log: str
    #: Others talk to it, so the next command waits until it listens.
    is_awaited: bool


class Order(NamedTuple):
    """All that the keeper is to do, which comes on its standard input. The commands start in this order."""

    addresses: tuple[str, ...]
    prefix_bits: int
    mtu_bytes: int
    launches: tuple[Launch, ...]
    environment: dict[str, str]


class Refusal(NamedTuple):
    """The hosts cannot be made."""

    cause: str
    remedy: str


class Shared(NamedTuple):
    """Comes with the namespaces that all hosts share, in the order in which to join them."""

    has_user_namespace: bool
    tcp_congestion: str


class HostMade(NamedTuple):
    """Comes with the host's network namespace, and the far end of its device."""

    device_kind: str


class Start(NamedTuple):
    """To the keeper: start the commands."""


class Started(NamedTuple):
    """The awaited commands are ready, and the others start now."""


class Ended(NamedTuple):
    """A command has ended by itself. A negative code is the signal that ended it."""

    launch: int
    exit_code: int


class Stop(NamedTuple):
    """To the keeper: stop what still runs."""


class Stopping(NamedTuple):
    """The keeper's last word: how many frames found their device's queue full."""

    overflowed: int


def tell(channel: socket.socket, message: object, descriptors: Sequence[int] = ()) -> None:
    socket.send_fds(channel, [pickle.dumps(message)], descriptors, socket.MSG_NOSIGNAL)


def hear(channel: socket.socket) -> tuple[object, list[int]]:
    """The message is None once the other side has gone."""
    try:
        octets, descriptors, _, _ = socket.recv_fds(channel, _MAX_MESSAGE_BYTES, _MOST_DESCRIPTORS)
    except ConnectionResetError:
        return None, []
    return pickle.loads(octets) if octets else None, descriptors
