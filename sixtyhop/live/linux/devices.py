"""A host's network device, whose far end reads and writes Ethernet frames behind a virtio header."""

import fcntl
import os
import socket
import struct
from contextlib import suppress
from pathlib import Path
from typing import Final

from pyroute2 import IPRoute

from sixtyhop.live.linux import kernel

NAME: Final = "wigig0"
#: Without ARP, a device addresses each frame to itself. As all share this address, frames pass unchanged.
_ADDRESS: Final = "02:00:00:00:00:60"
_TAP_FRAMES: Final = 10_000
#: Asked for; net.core.rmem_max may allow less.
_SOCKET_BUFFER_BYTES: Final = 32 << 20

_TUNSETIFF, _TUNSETOFFLOAD = 0x400454CA, 0x400454D0
_IFF_TAP_NO_PI_VNET_HDR: Final = 0x0002 | 0x1000 | 0x4000
_TUN_F_CSUM_TSO4, _TUN_F_USO = 0x01 | 0x02, 0x20 | 0x40
_SOL_PACKET, _PACKET_STATISTICS, _PACKET_VNET_HDR = 263, 6, 15
_ETH_P_IP: Final = 0x0800


class Tap:
    """Made in the present network namespace. It needs /dev/net/tun, which not every user may open."""

    kind = "tap"

    def __init__(self) -> None:
        self.descriptor = os.open("/dev/net/tun", os.O_RDWR)
        fcntl.ioctl(
            self.descriptor, _TUNSETIFF, struct.pack("16sH22x", NAME.encode(), _IFF_TAP_NO_PI_VNET_HDR)
        )
        fcntl.ioctl(self.descriptor, _TUNSETOFFLOAD, _TUN_F_CSUM_TSO4)
        with suppress(OSError):  # Before Linux 6.2, the kernel cuts UDP's super-packets itself.
            fcntl.ioctl(self.descriptor, _TUNSETOFFLOAD, _TUN_F_CSUM_TSO4 | _TUN_F_USO)
        with IPRoute() as route:
            route.link("set", ifname=NAME, txqlen=_TAP_FRAMES)

    def overflowed(self) -> int:
        """Ask in its namespace."""
        with IPRoute() as route:
            return int(route.link("get", ifname=NAME)[0].get("stats64")["tx_dropped"])


class Veth:
    """One end of a pair in `namespace`, which is the present one, and a packet socket on the other, in `hub`."""

    kind = "veth"

    def __init__(self, namespace: int, hub: int, mtu_bytes: int) -> None:
        far_end = f"host{namespace}"
        with IPRoute() as route:
            route.link("add", ifname=NAME, kind="veth", peer={"ifname": far_end, "net_ns_fd": hub})
        kernel.setns(hub)
        with IPRoute() as route:
            _bring_up(route, far_end, mtu_bytes)
        self._socket = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
        self._socket.setsockopt(_SOL_PACKET, _PACKET_VNET_HDR, 1)
        for buffer in (socket.SO_RCVBUF, socket.SO_SNDBUF):
            self._socket.setsockopt(socket.SOL_SOCKET, buffer, _SOCKET_BUFFER_BYTES)
        self._socket.bind((far_end, _ETH_P_IP))
        self.descriptor = self._socket.fileno()
        kernel.setns(namespace)

    def overflowed(self) -> int:
        _, dropped = struct.unpack("II", self._socket.getsockopt(_SOL_PACKET, _PACKET_STATISTICS, 8))
        return int(dropped)


def make_device(namespace: int, hub: int, address: str, prefix_bits: int, mtu_bytes: int) -> Tap | Veth:
    """In `namespace`, which is the present one. A tap comes first, as its queue has no cap that only root can raise."""
    device: Tap | Veth
    try:
        device = Tap()
    except OSError:
        device = Veth(namespace, hub, mtu_bytes)
    with IPRoute() as route:
        route.link("set", ifname="lo", state="up")
        route.link("set", ifname=NAME, address=_ADDRESS)
        index = _bring_up(route, NAME, mtu_bytes)
        route.addr("add", index=index, address=address, prefixlen=prefix_bits)
    return device


def _bring_up(route: IPRoute, name: str, mtu_bytes: int) -> int:
    """Without ARP or IPv6, so that it sends nothing unasked. Returns its index."""
    with suppress(FileNotFoundError):  # A kernel may lack IPv6.
        Path(f"/proc/sys/net/ipv6/conf/{name}/disable_ipv6").write_text("1")
    route.link("set", ifname=name, mtu=mtu_bytes, arp=False)
    route.link("set", ifname=name, state="up")
    return socket.if_nametoindex(name)
