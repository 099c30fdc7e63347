"""Channel models by name."""

from sixtyhop.core.errors import PluginError, SixtyhopError
from sixtyhop.core.plugins import PluginKind
from sixtyhop.phy.channels.base import ChannelContext, ChannelModel

CHANNELS = PluginKind(
    noun="channel model",
    base=ChannelModel,
    entry_point_group="sixtyhop.channels",
    built_in={
        "free-space": "sixtyhop.phy.channels.free_space:FreeSpace",
        "raytrace": "sixtyhop.phy.channels.raytrace.model:RayTraced",
        "statistical": "sixtyhop.phy.channels.statistical:Statistical",
        "qd": "sixtyhop.phy.channels.qd.model:QdChannel",
        "table": "sixtyhop.phy.channels.table:TableChannel",
    },
)


def make_channel(context: ChannelContext) -> ChannelModel:
    name = context.settings.model
    model_class = CHANNELS.find(name)
    try:
        model: ChannelModel = model_class(context)
    except Exception as error:
        if isinstance(error, SixtyhopError) or name in CHANNELS.built_in:
            raise
        raise PluginError(
            f"the channel model '{name}' raised {error!r} when it was made",
            "Its constructor takes one argument, a ChannelContext",
        ) from error
    return model
