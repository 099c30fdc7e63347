"""An emulator of 60 GHz Wi-Fi (IEEE 802.11ad) with plug-in association and relaying."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sixtyhop.core.native import prefer_compiled

if TYPE_CHECKING:
    from sixtyhop.core.errors import (
        InputError,
        MissingComponentError,
        PluginError,
        SixtyhopError,
        SixtyhopWarning,
    )
    from sixtyhop.report.campaign_running import compare
    from sixtyhop.report.emulating import emulate
    from sixtyhop.report.running import run
    from sixtyhop.scenarios.campaign.results import Campaign, load_campaign
    from sixtyhop.scenarios.description.loading import load_scenario
    from sixtyhop.scenarios.description.scenario import Scenario
    from sixtyhop.scenarios.results.result import Result, load_result
    from sixtyhop.scenarios.running.simulation import Simulation

__all__ = [
    "Campaign", "InputError", "MissingComponentError", "PluginError", "Result", "Scenario", "Simulation",
    "SixtyhopError", "SixtyhopWarning", "compare", "emulate", "load_campaign", "load_result", "load_scenario",
    "run",
]  # fmt: skip

# Imported on first use, so that `sixtyhop --help` and `sixtyhop.association` do not pay for the simulator.
_MODULES = {
    "core.errors": ("InputError", "MissingComponentError", "PluginError", "SixtyhopError", "SixtyhopWarning"),
    "report.campaign_running": ("compare",),
    "report.emulating": ("emulate",),
    "report.running": ("run",),
    "scenarios.campaign.results": ("Campaign", "load_campaign"),
    "scenarios.description.loading": ("load_scenario",),
    "scenarios.results.result": ("Result", "load_result"),
    "scenarios.description.scenario": ("Scenario",),
    "scenarios.running.simulation": ("Simulation",),
}
_SUBMODULES = ("association", "learning", "plugins", "report", "script")

prefer_compiled()


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("sixtyhop")
    if name in _SUBMODULES:
        return import_module(f"sixtyhop.{name}")
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"sixtyhop.{module}"), name)
    raise AttributeError(f"module 'sixtyhop' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
