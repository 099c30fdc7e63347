"""The program that makes the hosts and runs their commands.

It is the first process of a PID namespace of its own, and ends when the emulator's socket closes, however that comes
about. Linux then kills all that it started. Only descriptors hold the namespaces, so these go too, with their devices.
"""

import os
import pickle
import select
import signal
import socket
import sys
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Final

from pyroute2 import NetlinkError

from sixtyhop.live.linux import kernel
from sixtyhop.live.linux.devices import make_device
from sixtyhop.live.linux.order import HostMade, Order, Refusal, Shared, Start, Started, Stopping, hear, tell
from sixtyhop.live.linux.processes import Processes

_OWN_NAMESPACES: Final = kernel.CLONE_NEWNET | kernel.CLONE_NEWPID | kernel.CLONE_NEWNS
_TO_ALLOW_NAMESPACES: Final = (
    "Run it as root, or allow them: sysctl kernel.apparmor_restrict_unprivileged_userns=0 on Ubuntu 24.04 and later, "
    "elsewhere user.max_user_namespaces=1000 and kernel.unprivileged_userns_clone=1. A container needs --privileged"
)
_TO_ALLOW_DEVICES: Final = (
    "Let this user open /dev/net/tun, or run: sudo modprobe veth. A container needs --privileged"
)


def main(channel: socket.socket, order: Order) -> None:
    channel.set_inheritable(False)
    try:
        has_user_namespace = _leave_the_machine()
    except OSError as error:
        tell(channel, Refusal(f"this user may not make namespaces: {error.strerror}", _TO_ALLOW_NAMESPACES))
        return
    if first := os.fork():
        channel.close()
        os.waitpid(first, 0)
        return
    with suppress(BrokenPipeError, ConnectionResetError):
        _keep(channel, order, has_user_namespace)


def _leave_the_machine() -> bool:
    """Says whether it took a user namespace. Root does without, as there it would lose its rights to others' files."""
    user, group = os.geteuid(), os.getegid()
    with suppress(PermissionError):
        kernel.unshare(_OWN_NAMESPACES)
        return False
    kernel.unshare(kernel.CLONE_NEWUSER | _OWN_NAMESPACES)
    for name, text in {
        "setgroups": "deny",
        "uid_map": f"{user} {user} 1",
        "gid_map": f"{group} {group} 1",
    }.items():
        Path("/proc/self", name).write_text(text)
    kernel.pass_on_network_capabilities()
    return True


def _keep(channel: socket.socket, order: Order, has_user_namespace: bool) -> None:
    with suppress(PermissionError):  # A container may hide parts of /proc, and ps then shows the machine's.
        kernel.mount_own_proc()
    hub, namespaces, devices = _present("net"), [], []
    shared = [_present(kind) for kind in ("user", "pid", "mnt")[not has_user_namespace :]]
    congestion = Path("/proc/sys/net/ipv4/tcp_congestion_control").read_text().strip()
    tell(channel, Shared(has_user_namespace, congestion), shared)
    for address in order.addresses:
        try:
            kernel.unshare(kernel.CLONE_NEWNET)
            namespaces.append(_present("net"))
            devices.append(make_device(namespaces[-1], hub, address, order.prefix_bits, order.mtu_bytes))
        except (OSError, NetlinkError) as error:
            tell(channel, Refusal(f"a host's network device cannot be made: {error}", _TO_ALLOW_DEVICES))
            return
        tell(channel, HostMade(devices[-1].kind), [namespaces[-1], devices[-1].descriptor])
    if not isinstance(hear(channel)[0], Start):
        return
    processes = Processes(order.environment, partial(tell, channel))
    _run(channel, order, namespaces, processes)
    if hear(channel)[0] is None:
        return
    overflowed = 0
    for namespace, device in zip(namespaces, devices, strict=True):
        kernel.setns(namespace)
        overflowed += device.overflowed()
    tell(channel, Stopping(overflowed))
    processes.interrupt()


def _run(channel: socket.socket, order: Order, namespaces: list[int], processes: Processes) -> None:
    """Until the emulator has more to say, or has gone."""

    def is_called_off() -> bool:
        return bool(select.select([channel], [], [], 0)[0])

    child_ended, alarm = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)
    signal.signal(signal.SIGCHLD, lambda *_: None)
    signal.set_wakeup_fd(alarm, warn_on_full_buffer=False)
    for is_awaited in (True, False):
        for number, launch in enumerate(order.launches):
            if launch.is_awaited == is_awaited and not is_called_off():
                processes.start(number, launch, namespaces[launch.host], is_called_off)
        if is_awaited:
            tell(channel, Started())
    while not is_called_off():
        if child_ended in select.select([channel.fileno(), child_ended], [], [])[0]:
            os.read(child_ended, 4096)
        processes.reap()


def _present(kind: str) -> int:
    return os.open(f"/proc/thread-self/ns/{kind}", os.O_RDONLY)


if __name__ == "__main__":
    main(socket.socket(fileno=int(sys.argv[1])), pickle.load(sys.stdin.buffer))
