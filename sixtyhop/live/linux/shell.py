"""A way onto a host while it runs. The emulator hands out the host's namespaces, and the visitor joins them."""

import hashlib
import json
import os
import signal
import socket
import struct
import subprocess
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Final

from sixtyhop.core.errors import InputError, suggest
from sixtyhop.core.output import FilePath
from sixtyhop.live.linux import kernel
from sixtyhop.live.linux.hosts import Hosts, require_linux

_MAX_MESSAGE_BYTES: Final = 1 << 17
_MOST_NAMESPACES: Final = 4
#: As a shell reports a command that a signal has ended.
_SIGNAL_BASE: Final = 128


@contextmanager
def open_door(out: FilePath) -> Iterator[socket.socket]:
    """A socket that goes by the result folder. Its name is abstract, so no file is left of it."""
    require_linux()
    with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as door:
        try:
            door.bind(_door_name(out))
        except OSError:
            raise InputError("another emulation is writing this folder", "Choose another", out) from None
        yield door


@contextmanager
def admitting(door: socket.socket, hosts: Hosts, addresses: Mapping[str, str]) -> Iterator[None]:
    """Meanwhile a thread lets this user's visitors in. `addresses` are by name, in the order of the hosts."""
    door.listen()
    doorman = threading.Thread(target=_admit, args=(door, hosts, addresses), daemon=True)
    doorman.start()
    try:
        yield
    finally:
        door.shutdown(socket.SHUT_RDWR)
        doorman.join()


def join_host(out: FilePath, host: str) -> dict[str, str]:
    """Move this process onto a host for good, and return all hosts' addresses. It must have a single thread."""
    require_linux()
    with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as visit:
        message, namespaces = b"", list[int]()
        with suppress(ConnectionError):
            visit.connect(_door_name(out))
            if _is_this_user(visit):
                visit.send(json.dumps(host).encode())
                message, namespaces, _, _ = socket.recv_fds(visit, _MAX_MESSAGE_BYTES, _MOST_NAMESPACES)
    if not message:
        remedy = "Name the --out of a sixtyhop emulate that you have running"
        raise InputError("no emulation is under way for this folder", remedy, out)
    addresses, has_user_namespace = json.loads(message)
    if not namespaces:
        raise InputError(f"there is no host '{host}'", suggest(host, addresses))
    folder = Path.cwd()
    for namespace in namespaces:
        kernel.setns(namespace)
        os.close(namespace)
    os.chdir(folder)
    if has_user_namespace:
        kernel.pass_on_network_capabilities()
    return dict(addresses)


def run_at_terminal(arguments: Sequence[str], environment: Mapping[str, str]) -> int:
    """Its exit code. The emulation's end kills it, so the terminal is put back as it was."""
    import termios

    modes = termios.tcgetattr(0) if os.isatty(0) else None
    # Ctrl-C is for the command.
    signal.signal(signal.SIGINT, lambda *_: None)
    code = subprocess.call(arguments, env=environment)
    if modes is not None:
        signal.signal(signal.SIGTTOU, signal.SIG_IGN)
        with suppress(OSError, termios.error):
            os.tcsetpgrp(0, os.getpgrp())
            termios.tcsetattr(0, termios.TCSADRAIN, modes)
    return code if code >= 0 else _SIGNAL_BASE - code


def _admit(door: socket.socket, hosts: Hosts, addresses: Mapping[str, str]) -> None:
    namespaces = dict(zip(addresses, hosts.namespaces, strict=True))
    answer = json.dumps([addresses, hosts.shared.has_user_namespace]).encode()
    while True:
        try:
            visit, _ = door.accept()
        except OSError:
            return
        with visit, suppress(OSError, ValueError):
            visit.settimeout(1.0)
            if _is_this_user(visit):
                own = namespaces.get(str(json.loads(visit.recv(_MAX_MESSAGE_BYTES))))
                socket.send_fds(visit, [answer], [] if own is None else [*hosts.shared_namespaces, own])


def _is_this_user(visit: socket.socket) -> bool:
    credentials = struct.Struct("iII")
    _, user, _ = credentials.unpack(visit.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, credentials.size))
    return bool(user == os.geteuid())


def _door_name(out: FilePath) -> str:
    folder = os.fsencode(os.path.realpath(Path(out).expanduser()))
    return f"\0sixtyhop/{os.geteuid()}/{hashlib.sha256(folder).hexdigest()}"
