"""The `[phy]` table: a node's radio and antenna."""

from typing import Final

import attrs

from sixtyhop.core.columns import COLUMNS_MEANING, ColumnMap
from sixtyhop.core.errors import InputError, locating
from sixtyhop.core.settings import setting
from sixtyhop.phy.edmg import EDMG_NUMBERS, GUARD_CHIPS, edmg_mcs
from sixtyhop.phy.errors.settings import ErrorSettings
from sixtyhop.phy.mcs import BASIC_DATA_MCS, find_mcs
from sixtyhop.phy.spectrum import MAX_WIDTH

#: The most that the DMG Capabilities element can announce.
MAX_SECTORS: Final = 128
MAX_ARRAYS: Final = 4
EDMG_KEYS: Final = ("max_bonded_channels", "guard_interval", "long_codewords")
#: The keys that decide the modes in which a node sends data.
MODE_KEYS: Final = ("standard", "mcs", "extended_mcs", *EDMG_KEYS)


@attrs.frozen(kw_only=True, slots=False)
class PhySettings(ErrorSettings):
    standard: str = setting(
        "ad", "802.11ad, or 802.11ay. Each link uses what both ends have", choices=("ad", "ay"), per_node=True
    )
    mcs: float | str = setting(
        "auto",
        "The MCS of data frames, as the node's standard numbers it, or auto for rate control",
        choices=("auto",),
        per_node=True,
    )
    extended_mcs: bool = setting(
        False, "Let rate control use MCS 9.1 and 12.1-12.6 on links of 802.11ad", per_node=True
    )
    max_bonded_channels: int = setting(
        MAX_WIDTH, "802.11ay: the most channels that it can bond", low=1, high=MAX_WIDTH, per_node=True
    )
    guard_interval: str = setting(
        "normal",
        "802.11ay: that of the data that it sends, which is 32, 64 or 128 of each 512 chips",
        choices=tuple(GUARD_CHIPS),
        per_node=True,
    )
    long_codewords: bool = setting(
        False, "802.11ay: it has codewords of 1344 bits, and uses them with peers that do", per_node=True
    )
    tx_power_dbm: float = setting(10.0, "Power into the antenna", unit="dBm", low=-60, high=60, per_node=True)
    noise_figure_db: float = setting(10.0, "Receiver noise figure", unit="dB", low=0, high=60, per_node=True)
    implementation_loss_db: float = setting(
        5.0, "Loss between the antenna's SNR and the decoder's", unit="dB", low=0, high=60, per_node=True
    )
    antenna: str = setting(
        "array",
        "A phased array, 0 dBi in every sector, a pattern or codebook file, a folder of patterns, or a class",
        choices=("array", "isotropic"),
        other_text=True,
        is_file=True,
        per_node=True,
    )
    sectors: int = setting(
        32, "Sectors, over all arrays. A file brings its own", low=1, high=MAX_SECTORS, per_node=True
    )
    orientation_deg: tuple[float, float, float] = setting(
        (0.0, 0.0, 0.0),
        "The antenna's yaw, pitch and roll",
        unit="degrees",
        low=-360,
        high=360,
        per_node=True,
    )
    mounting: str | None = setting(
        None,
        "ceiling: one array that faces down, with wider sectors that leave no holes on the floor",
        choices=("ceiling",),
        per_node=True,
    )
    receive_beams: bool = setting(True, "Receive on sectors; false is always quasi-omni", per_node=True)
    quasi_omni_gain_dbi: float = setting(
        0.0, "Quasi-omni gain, unless a file gives that pattern", unit="dBi", low=-30, high=30, per_node=True
    )
    array_rows: int | None = setting(
        None,
        "Rows of elements in an array. Unset: the rounded root of its sectors",
        low=1,
        high=64,
        per_node=True,
    )
    array_columns: int | None = setting(
        None, "Columns of elements in an array. Unset: as for the rows", low=1, high=64, per_node=True
    )
    array_spacing_wavelengths: float = setting(
        0.5, "Distance between elements", unit="wavelengths", low=0.1, high=10, per_node=True
    )
    array_element: str = setting(
        "isotropic",
        "The element pattern: one of Sionna RT's, or a class derived from its AntennaPattern",
        choices=("isotropic", "dipole", "hw-dipole", "tr38901"),
        other_text=True,
        per_node=True,
    )
    array_phase_bits: int = setting(
        0, "Resolution of the phase shifters; 0 is continuous", unit="bits", low=0, high=16, per_node=True
    )
    array_mounts_deg: tuple[tuple[float, float, float], ...] | None = setting(
        None,
        "Yaw, pitch and roll of each array on the node. Unset: one array, flat if its elements are isotropic "
        "and otherwise facing +x",
        unit="degrees",
        low=-360,
        high=360,
        per_node=True,
    )
    sector_directions_deg: tuple[tuple[float, float], ...] | None = setting(
        None,
        "Azimuth and elevation of each sector on the antenna's axes, in place of `sectors` spread evenly",
        unit="degrees",
        low=-360,
        high=360,
        per_node=True,
    )
    pattern_peak_gain_dbi: float | None = setting(
        None, "The true peak of a pattern file of relative gains", unit="dBi", low=-30, high=60, per_node=True
    )
    pattern_beamwidth_deg: float | None = setting(
        None,
        "The half-power width in elevation of a pattern file that gives azimuths only",
        unit="degrees",
        low=1,
        high=360,
        per_node=True,
    )
    pattern_columns: ColumnMap | None = setting(None, COLUMNS_MEANING, per_node=True)

    @property
    def is_edmg(self) -> bool:
        return self.standard == "ay"

    @property
    def max_width(self) -> int:
        return self.max_bonded_channels if self.is_edmg else 1

    def check(self) -> None:
        super().check()
        if self.mcs != "auto":
            with locating(within="mcs"):
                self._check_mcs()
        for key in ("array_mounts_deg", "sector_directions_deg"):
            if self.mounting and getattr(self, key):
                raise InputError("a ceiling mounting sets this itself", "Remove one of the two", place=key)
        self._check_count("array_mounts_deg", MAX_ARRAYS)
        self._check_count("sector_directions_deg", MAX_SECTORS)
        if any(abs(elevation) > 90 for _, elevation in self.sector_directions_deg or ()):
            raise InputError(
                "an elevation is out of range",
                "Use -90 (down) to 90 (up) degrees",
                place="sector_directions_deg",
            )

    def _check_mcs(self) -> None:
        if self.is_edmg:
            edmg_mcs(f"{self.mcs:g}")
        elif self.mcs in EDMG_NUMBERS[len(BASIC_DATA_MCS) :]:
            raise InputError(
                f"there is no MCS {self.mcs:g} in 802.11ad",
                'Set standard = "ay". Or give this node an mcs of 802.11ad: 1 to 12, 9.1, or 12.1 to 12.6',
            )
        else:
            find_mcs(self.mcs)

    def _check_count(self, key: str, most: int) -> None:
        values = getattr(self, key)
        if values is not None and not 1 <= len(values) <= most:
            raise InputError(f"the list has {len(values)} entries", f"Give 1 to {most}", place=key)
