"""The fitted weights that the heart's stages run on. Others can be handed in, to judge them."""

from dataclasses import dataclass, field

from sensor_node.signals.arrest.fibrillation import FibrillationModel, load_model
from sensor_node.signals.ecg.network import BeatNetwork, load_network


@dataclass(frozen=True, slots=True)
class Models:
    beats: BeatNetwork = field(default_factory=load_network)
    fibrillation: FibrillationModel = field(default_factory=load_model)
