"""The hosts as the emulator holds them."""

import os
import pickle
import platform
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib.util import find_spec
from typing import Final, TypeVar

from sixtyhop.core.errors import MissingComponentError, SixtyhopError
from sixtyhop.core.python_child import python_command, python_environment
from sixtyhop.live.linux.order import (
    Ended,
    HostMade,
    Order,
    Refusal,
    Shared,
    Start,
    Stop,
    Stopping,
    hear,
    tell,
)

_KEEPER: Final = "sixtyhop.live.linux.keeper"
#: The keeper's end waits for every process on the hosts to be gone.
_LONGEST_WAIT_S: Final = 10.0
_Message = TypeVar("_Message")


class Hosts:
    """Made, with no command running yet. `namespaces` and `devices` are descriptors, in the order's order."""

    def __init__(self, channel: socket.socket, count: int, closing: ExitStack) -> None:
        self.channel = channel
        self._closing = closing
        self.shared, self.shared_namespaces = self._expect(Shared)
        self.namespaces: list[int] = []
        self.devices: list[int] = []
        for _ in range(count):
            made, (namespace, device) = self._expect(HostMade)
            os.set_blocking(device, False)
            self.namespaces.append(namespace)
            self.devices.append(device)
            self.device_kind = made.device_kind

    def start(self) -> None:
        self._tell(Start())

    def news(self) -> object:
        """The keeper's next message: `Started` or `Ended`."""
        return self._expect(object)[0]

    def stop(self) -> tuple[list[Ended], int]:
        """Returns the ends that had not been heard of, and the frames that found a device's queue full."""
        self._tell(Stop())
        ended = []
        while not isinstance(news := self.news(), Stopping):
            ended += [news] if isinstance(news, Ended) else []
        return ended, news.overflowed

    def _tell(self, message: object) -> None:
        with suppress(ConnectionError):  # The next that we hear is that the keeper has gone.
            tell(self.channel, message)

    def _expect(self, kind: type[_Message]) -> tuple[_Message, list[int]]:
        message, descriptors = hear(self.channel)
        for descriptor in descriptors:
            os.set_inheritable(descriptor, False)
            self._closing.callback(os.close, descriptor)
        if isinstance(message, Refusal):
            raise MissingComponentError(*message)
        if message is None or not isinstance(message, kind):
            raise SixtyhopError(
                "the process that keeps the hosts has ended", "If nothing killed it, report this"
            )
        return message, descriptors


@contextmanager
def open_hosts(order: Order) -> Iterator[Hosts]:
    """Nothing of them is left after the block, or after this process."""
    require_linux()
    if find_spec("pyroute2") is None:
        raise MissingComponentError(
            "pyroute2 is not installed", f"Run: {sys.executable} -m pip install pyroute2"
        )
    with ExitStack() as closing:
        channel, keepers_end = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        with keepers_end:
            # In a session of its own, Ctrl-C reaches the commands only through us.
            keeper = subprocess.Popen(
                python_command(_KEEPER, str(keepers_end.fileno())),
                env=python_environment(),
                stdin=subprocess.PIPE,
                pass_fds=[keepers_end.fileno()],
                start_new_session=True,
            )
        closing.callback(_await_end, keeper)
        closing.enter_context(channel)
        assert keeper.stdin is not None
        with suppress(BrokenPipeError), keeper.stdin:
            pickle.dump(order, keeper.stdin)
        yield Hosts(channel, len(order.addresses), closing)


def host_environment() -> dict[str, str]:
    """The user's, without the proxies, which no host can reach."""
    return {name: value for name, value in os.environ.items() if not name.lower().endswith("_proxy")}


def hosts_problem() -> tuple[SixtyhopError | None, str]:
    """Tries to make a host. Returns why that failed, or else the kind of its device."""
    try:
        with open_hosts(Order(("10.0.0.1",), 8, 1500, (), {})) as hosts:
            return None, hosts.device_kind
    except SixtyhopError as error:
        return error, ""


def require_linux() -> None:
    if platform.system() != "Linux":
        remedy = "Use a Linux machine, a virtual one, or WSL 2. Simulated TCP and video need none: see sixtyhop run"
        raise MissingComponentError(
            "real programs need Linux's network namespaces, and this is not Linux", remedy
        )


def _await_end(keeper: subprocess.Popen[bytes]) -> None:
    with suppress(subprocess.TimeoutExpired):
        keeper.wait(_LONGEST_WAIT_S)
