"""From settings to an error model."""

from pathlib import Path

from sixtyhop.core.plugins import runs_code
from sixtyhop.phy.errors.model import ErrorModel
from sixtyhop.phy.errors.plugin import PluginModel
from sixtyhop.phy.errors.sensitivity import SensitivityModel
from sixtyhop.phy.errors.settings import BUILT_IN_MODELS, ErrorSettings
from sixtyhop.phy.errors.table_file import read_table_model
from sixtyhop.phy.errors.table_model import shipped_model


def make_error_model(
    settings: ErrorSettings, implementation_loss_db: float, columns_key: str = "phy.error_table_columns"
) -> ErrorModel:
    """The model for a receiver whose SNRs have had `implementation_loss_db` taken off.

    `columns_key` is what messages call `error_table_columns`.
    """
    name = settings.error_model
    if name == "link-level":
        return shipped_model()
    if name == "sensitivity":
        return SensitivityModel()
    if names_table(name):
        return read_table_model(settings, implementation_loss_db, columns_key)
    settings.refuse_table_keys()
    return PluginModel(name)


def names_table(name: str) -> bool:
    path = Path(name)
    if name in BUILT_IN_MODELS or runs_code(name) or path.suffix == ".py":
        return False
    return bool(path.suffix) or len(path.parts) > 1 or path.is_file()
