"""All the paths from one node to many others, each taken alone."""

from collections.abc import Sequence

import numpy as np

from sixtyhop.core.arrays import BoolArray, FloatArray
from sixtyhop.phy.blockage.legs import legs
from sixtyhop.phy.channels.base import ChannelModel, Paths
from sixtyhop.phy.channels.checked import checked_paths
from sixtyhop.phy.errors.registry import make_error_model
from sixtyhop.phy.propagation.lone_paths import lone_path_snrs
from sixtyhop.phy.propagation.radios import Radios
from sixtyhop.phy.receiver import Decoder
from sixtyhop.phy.settings import PhySettings
from sixtyhop.phy.sites import Site, Vector
from sixtyhop.scenarios.surveys.crowds import Crowds, CrowdSets


def decoder_of(phy: PhySettings) -> Decoder:
    return Decoder(make_error_model(phy, phy.implementation_loss_db))


class Fan:
    """At time 0. There must be a target, and the source is none of them."""

    def __init__(self, model: ChannelModel, source: int, targets: Sequence[int]) -> None:
        self._needs_oxygen_loss = model.needs_oxygen_loss
        each = [checked_paths(model, source, target, 0.0, Paths.none()) for target in targets]
        counts = np.array([len(paths) for paths in each])
        #: Of each path: its target's place among the targets.
        self.target = np.arange(len(targets)).repeat(counts)
        self._targets = len(targets)
        self._paths = Paths(
            *(
                np.concatenate([getattr(own, part) for own in each])
                for part in ("delay_s", "amplitude", "departure", "arrival")
            )
        )
        source_m, *targets_m = (_position_m(model.context.sites[node]) for node in (source, *targets))
        self._devices_m = np.array([(source_m, target_m) for target_m in targets_m])[self.target]
        own_legs = [legs(paths, source_m, target_m) for paths, target_m in zip(each, targets_m, strict=True)]
        self._legs_m = np.concatenate([np.stack(own[:2], axis=1) for own in own_legs])
        firsts = counts.cumsum() - counts
        self._leg_path = np.concatenate([own[2] + first for own, first in zip(own_legs, firsts, strict=True)])

    def snrs_db(
        self, radios: Radios, ends: tuple[int, int], decoders: Sequence[Decoder], channel: int
    ) -> FloatArray:
        """Of each path, on trained beams and in the weaker direction. Minus infinity if a sweep is not decoded.

        `ends` are the radios of the source and of every target, and `decoders` are theirs.
        """
        swept, trained = lone_path_snrs(radios, *ends, self._paths, channel, self._needs_oxygen_loss)
        is_trainable = (swept[0] >= decoders[1].control_floor) & (swept[1] >= decoders[0].control_floor)
        with np.errstate(divide="ignore"):
            return np.asarray(10 * np.log10(np.where(is_trainable, trained.min(axis=0), 0.0)))

    def clear(self, crowds: Crowds, choices: BoolArray) -> CrowdSets:
        """(choices, targets, words): the crowds that leave one of the target's chosen paths clear.

        Each row of `choices` has a flag for each path.
        """
        wanted = choices[:, self._leg_path].any(axis=0)
        is_clear = ~crowds.blocking(self._legs_m[wanted], self._leg_path[wanted], self._devices_m)
        found = np.zeros((len(choices), self._targets, crowds.words), dtype=np.uint64)
        for own, chosen in zip(found, choices, strict=True):
            targets, firsts = np.unique(self.target[chosen], return_index=True)
            own[targets] = np.bitwise_or.reduceat(is_clear[chosen], firsts)
        return found


def _position_m(site: Site) -> Vector:
    assert site.motion is not None
    return site.motion.position_m(0.0)
