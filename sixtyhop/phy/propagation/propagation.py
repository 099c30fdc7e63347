"""The radio environment of one simulation."""

import math
from collections.abc import Sequence
from typing import Final

from sixtyhop.phy.blockage.blocker import Blocker
from sixtyhop.phy.blockage.outages import OutageSettings
from sixtyhop.phy.blockage.scene import Blockage
from sixtyhop.phy.channels.base import ChannelContext, ChannelModel
from sixtyhop.phy.channels.checked import checked_change_s, checked_los_probability
from sixtyhop.phy.channels.registry import CHANNELS, make_channel
from sixtyhop.phy.propagation.band import Band
from sixtyhop.phy.propagation.gain_table import GainTable
from sixtyhop.phy.propagation.pairs import Pairs
from sixtyhop.phy.propagation.radios import Radios
from sixtyhop.phy.spectrum import from_db

# A caller's clock counts whole chips, so it may arrive this much before the change that it waited for.
_CLOCK_SLACK_S: Final = 1e-9


class Propagation:
    """Nodes are indices into `sites`. Beams are 0 to sectors - 1, or `QUASI_OMNI`.

    A power in dBm is `noise_dbm[node]` plus the SNR in dB, as the noise holds the implementation loss too.
    `model` replaces the one that the context's settings name.
    """

    def __init__(
        self,
        context: ChannelContext,
        blockers: Sequence[Blocker] = (),
        outages: Sequence[OutageSettings] = (),
        model: ChannelModel | None = None,
    ) -> None:
        self.sites = context.sites
        self.blockers = tuple(blockers)
        # Antennas come first, so that a fault in one shows before a slow trace.
        model_class = type(model) if model else CHANNELS.find(context.settings.model)
        self.radios = Radios(context.sites, neutral=model_class.gives_snr)
        self.antennas = self.radios.antennas
        self.noise_dbm = self.radios.noise_dbm
        self.eirp_dbm = self.radios.eirp_dbm
        self.model = model or make_channel(context)
        self._blockage = Blockage(context, self.model, blockers, outages)
        self._floor = from_db(context.settings.interference_floor_db)
        self._pairs = Pairs(self.model, self.radios, self._blockage)
        self._table = GainTable(self.model, self.radios, self._blockage, self._floor)
        self._bands: dict[int, Band] = {}
        ticks = self._blockage.needs_ticks or any(site.moves or site.turns for site in self.sites)
        self._tick_s = context.settings.update_period_ms / 1000 if ticks else None
        #: Rises whenever any SNR may have changed.
        self.epoch = 0
        self._due_s = self.next_change_s(0.0)
        self._model_due_s = checked_change_s(self.model, _CLOCK_SLACK_S)

    def band(self, channel: int) -> Band:
        if channel not in self._bands:
            self._bands[channel] = Band(
                channel, self.model, self.radios, self._pairs, self._table, self._floor
            )
        return self._bands[channel]

    def next_change_s(self, time_s: float) -> float | None:
        """When, after `time_s`, to call `advance` next. None if nothing will change again."""
        time_s += _CLOCK_SLACK_S
        changes_s = [checked_change_s(self.model, time_s), self._blockage.outages.next_change_s(time_s)]
        if self._tick_s is not None:
            changes_s.append((math.floor(time_s / self._tick_s) + 1) * self._tick_s)
        return min((change_s for change_s in changes_s if change_s is not None), default=None)

    def advance(self, time_s: float) -> None:
        """Take on the state at `time_s`, if a change has come due. No pair is worked out until asked for."""
        now_s = time_s + _CLOCK_SLACK_S
        if self._due_s is None or now_s < self._due_s:
            return
        self._due_s = self.next_change_s(time_s)
        self.epoch += 1
        self._pairs.epoch, self._pairs.time_s = self.epoch, now_s
        if self._model_due_s is not None and self._model_due_s <= now_s:
            self._model_due_s = checked_change_s(self.model, now_s)
            self._pairs.model_epoch = self.epoch
        if self._blockage.crowd is not None:
            self._blockage.crowd.place(now_s)

    def los_probability(self, a: int, b: int) -> float | None:
        """The model's own figure times the share of time that random blockage leaves clear; else None."""
        probability = checked_los_probability(self.model, a, b, self._pairs.time_s)
        if self._blockage.two_state is None:
            return probability
        return (1.0 if probability is None else probability) * self._blockage.two_state.clear_probability
