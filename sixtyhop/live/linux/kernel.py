"""The system calls that Python 3.11 lacks. The numbers are those of Linux's headers."""

import ctypes
import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Final

CLONE_NEWNS: Final = 0x00020000
CLONE_NEWUSER: Final = 0x10000000
CLONE_NEWPID: Final = 0x20000000
CLONE_NEWNET: Final = 0x40000000
_MS_NOSUID_NODEV_NOEXEC: Final = 0xE
_MS_REC_SLAVE: Final = 0x4000 | 0x80000
_PR_SET_TIMERSLACK: Final = 29
_PR_CAP_AMBIENT, _PR_CAP_AMBIENT_RAISE = 47, 2
_CAPABILITY_VERSION_3: Final = 0x20080522
#: CAP_NET_BIND_SERVICE, CAP_NET_ADMIN and CAP_NET_RAW.
_NETWORK_CAPABILITIES: Final = (10, 12, 13)


def unshare(flags: int) -> None:
    _call("unshare", flags)


def setns(namespace: int) -> None:
    """Join the namespace that a descriptor stands for."""
    _call("setns", namespace, 0)


def mount_own_proc() -> None:
    """In a new mount namespace: have /proc show the present PID namespace, here alone."""
    _call("mount", None, b"/", None, _MS_REC_SLAVE, None)
    _call("mount", b"proc", b"/proc", b"proc", _MS_NOSUID_NODEV_NOEXEC, None)


def pass_on_network_capabilities() -> None:
    """Let the programs that this process starts manage their network, under an ordinary user's ID."""
    header = (ctypes.c_uint32 * 2)(_CAPABILITY_VERSION_3, 0)
    # Effective, permitted and inheritable, for the low capabilities and then the high.
    sets = (ctypes.c_uint32 * 6)()
    _call("capget", header, sets)
    sets[2] |= sum(1 << capability for capability in _NETWORK_CAPABILITIES)
    _call("capset", header, sets)
    for capability in _NETWORK_CAPABILITIES:
        _call("prctl", _PR_CAP_AMBIENT, _PR_CAP_AMBIENT_RAISE, capability, 0, 0)


@contextmanager
def punctual_timers() -> Iterator[None]:
    """By default, Linux lets each of a thread's sleeps last 50 µs longer."""
    _call("prctl", _PR_SET_TIMERSLACK, 1, 0, 0, 0)
    try:
        yield
    finally:
        _call("prctl", _PR_SET_TIMERSLACK, 0, 0, 0, 0)


@cache
def _libc() -> ctypes.CDLL:
    return ctypes.CDLL(None, use_errno=True)


def _call(name: str, *arguments: object) -> None:
    wide = [ctypes.c_ulong(each) if isinstance(each, int) else each for each in arguments]
    if getattr(_libc(), name)(*wide) < 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
