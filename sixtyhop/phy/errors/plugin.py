"""Error models from outside, held to the contract."""

import math
from collections.abc import Callable
from typing import Any, Final

import numpy as np

from sixtyhop.core.arrays import ComplexArray, FloatArray
from sixtyhop.core.blame import Culprit
from sixtyhop.core.plugins import PluginKind
from sixtyhop.phy.errors.model import ErrorModel
from sixtyhop.phy.errors.modes import edmg_only_curves, mode_name
from sixtyhop.phy.errors.settings import BUILT_IN_MODELS
from sixtyhop.phy.mcs import MCS_TABLE, Mcs

ERROR_MODELS: Final = PluginKind(
    "error model",
    ErrorModel,
    "sixtyhop.error_models",
    # The built-ins are made by the registry; they are listed so that a slip in a name suggests them.
    dict.fromkeys(BUILT_IN_MODELS, ""),
)


class PluginModel(ErrorModel):
    """Stops the run, with the plug-in's name and traceback, when it raises or returns nonsense."""

    def __init__(self, reference: str) -> None:
        self._culprit = Culprit(f"the error model '{reference}'")
        model_class = ERROR_MODELS.find(reference)
        self._model: ErrorModel = self._culprit.call(model_class, remedy="Its constructor takes no argument")
        covered = self._culprit.call(lambda: list(self._model.mcs_set))
        if not covered or not all(mcs in MCS_TABLE for mcs in covered):
            remedy = "List one or more entries of sixtyhop.phy.mcs.MCS_TABLE"
            raise self._culprit.fault("has an mcs_set that cannot be used", remedy)
        self.mcs_set = tuple(mcs for mcs in MCS_TABLE if mcs in covered)
        self.includes_multipath = self._model.includes_multipath
        self._edmg_curves = {curve for curve in edmg_only_curves() if self._claims(curve)}

    def covers(self, curve: Mcs) -> bool:
        return curve in self.mcs_set or curve in self._edmg_curves

    def per(self, mcs: Mcs, snr_db: float, psdu_bytes: int) -> float:
        per = self._ask(self._model.per, mcs, snr_db, psdu_bytes)
        if not 0 <= per <= 1:
            raise self._culprit.fault(
                f"gave a per of {per} for {mode_name(mcs)} at {snr_db:g} dB", "Return 0 to 1"
            )
        return per

    def threshold_db(self, mcs: Mcs, per: float, psdu_bytes: int) -> float:
        if type(self._model).threshold_db is ErrorModel.threshold_db:
            return super().threshold_db(mcs, per, psdu_bytes)
        return self._ask(self._model.threshold_db, mcs, per, psdu_bytes)

    def clear_snr_db(self, mcs: Mcs) -> float:
        return self._ask(self._model.clear_snr_db, mcs)

    def multipath_loss_db(self, delay_s: FloatArray, amplitude: ComplexArray, snr_db: float) -> float:
        return self._ask(self._model.multipath_loss_db, delay_s, amplitude, snr_db)

    def mode_loss_db(self, mode: Mcs, delay_s: FloatArray, amplitude: ComplexArray, snr_db: float) -> float:
        own_class = type(self._model)
        if (
            own_class.mode_loss_db is ErrorModel.mode_loss_db
            and own_class.multipath_loss_db is not ErrorModel.multipath_loss_db
        ):
            return self.multipath_loss_db(delay_s, amplitude, snr_db)
        return self._ask(self._model.mode_loss_db, mode, delay_s, amplitude, snr_db)

    def _claims(self, curve: Mcs) -> bool:
        answer = self._culprit.call(self._model.covers, curve)
        if not isinstance(answer, bool | np.bool_):
            raise self._culprit.fault(f"answered covers with {answer!r}", "Return True or False")
        return bool(answer)

    def _ask(self, method: Callable[..., Any], *arguments: object) -> float:
        answer = self._culprit.call(method, *arguments)
        try:
            number = float(answer)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        if math.isnan(number):
            raise self._culprit.fault(f"answered {method.__name__} with {answer!r}", "Return a number")
        return number
