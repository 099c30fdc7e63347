import attrs
import numpy as np
import pytest

from sixtyhop.core.errors import InputError, PluginError
from sixtyhop.phy.channels.free_space import FreeSpace
from tests.phy.propagation.scenes import Mirrors, db, scene, site

SITES = [site("a", (0, 0, 1), antenna="isotropic"), site("b", (1, 0, 1), antenna="isotropic")]
PLUG_IN = """
import numpy as np
from sixtyhop.phy.channels.base import ChannelModel, Paths

class Fixed(ChannelModel):
    def paths(self, a, b, time_s):
        way = np.array([[1.0, 0.0, 0.0]])
        amplitude = 10 ** (-self.context.settings.params["loss_db"] / 20)
        return Paths(np.zeros(1), np.array([amplitude]), way, -way)
"""


def test_a_model_in_a_file_gets_its_params(tmp_path):
    (tmp_path / "mine.py").write_text(PLUG_IN)
    propagation = scene(SITES, model=f"{tmp_path / 'mine.py'}:Fixed", params={"loss_db": 60})
    assert propagation.noise_dbm[1] + db(propagation.band(2).snr(0, 0, 1, 0)) == pytest.approx(-50)


def test_the_paths_of_a_built_in_can_be_replaced():
    class Halved(FreeSpace):
        def paths(self, a, b, time_s):
            paths = super().paths(a, b, time_s)
            return attrs.evolve(paths, amplitude=paths.amplitude / 2)

    halved, whole = (scene(SITES, model=model).band(2).snr(0, 0, 1, 0) for model in (Halved, "free-space"))
    assert halved == pytest.approx(whole / 4)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda paths: 1 / 0, "ZeroDivisionError"),
        (lambda paths: None, "NoneType instead of Paths"),
        (
            lambda paths: attrs.evolve(paths, amplitude=paths.amplitude * np.nan),
            "amplitude that is not finite",
        ),
        (lambda paths: attrs.evolve(paths, arrival=paths.arrival[:1]), r"arrival .* shape \(4, 3\)"),
        (lambda paths: attrs.evolve(paths, departure=2 * paths.departure), "not unit vectors"),
        (lambda paths: attrs.evolve(paths, delay_s=-paths.delay_s), "negative delay"),
        (lambda paths: attrs.evolve(paths, bounces_m=np.zeros((4, 3))), "bounces_m"),
    ],
)
def test_a_broken_model_stops_the_run_with_its_name_and_the_time(spoil, message):
    class Broken(Mirrors):
        def paths(self, a, b, time_s):
            return spoil(super().paths(a, b, time_s))

    with pytest.raises(PluginError, match=f"Broken.* at 0.000000 s.*{message}"):
        scene(SITES, model=Broken).band(2).snr(0, 0, 1, 0)


def test_a_change_that_never_comes_later_is_refused():
    class Stuck(Mirrors):
        def next_change_s(self, time_s):
            return 0.0

    with pytest.raises(PluginError, match="later time"):
        scene(SITES, model=Stuck)


@pytest.mark.parametrize(
    ("channel", "message"),
    [
        ({"model": "freespace"}, "Did you mean 'free-space'"),
        ({"model": "table"}, "needs a file"),
        ({"params": {"x": 1}}, "takes no params"),
    ],
)
def test_bad_channel_settings_are_named(channel, message):
    with pytest.raises(InputError, match=message):
        scene(SITES, **channel)
