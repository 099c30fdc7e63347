"""What a plug-in derives from and is handed. Policies are in `sixtyhop.association`."""

from sixtyhop.core.time import NEVER, from_s, to_s
from sixtyhop.mac.choices.rate_control import RateControl
from sixtyhop.mac.choices.schedulers import Request, Scheduler
from sixtyhop.phy.channels.base import ChannelContext, ChannelModel, Paths
from sixtyhop.phy.channels.path_loss import PathLossModel
from sixtyhop.phy.errors.model import ErrorModel
from sixtyhop.phy.mcs import MCS_TABLE, Mcs
from sixtyhop.phy.sites import Motion
from sixtyhop.scenarios.mobility.context import MotionContext
from sixtyhop.scenarios.traffic.base import TrafficSource
from sixtyhop.transport.congestion.control import Acknowledged, CongestionControl

__all__ = [
    "MCS_TABLE", "NEVER", "Acknowledged", "ChannelContext", "ChannelModel", "CongestionControl", "ErrorModel", "Mcs",
    "Motion", "MotionContext", "PathLossModel", "Paths", "RateControl", "Request", "Scheduler", "TrafficSource",
    "from_s", "to_s",
]  # fmt: skip
