"""torchvision's ResNets (He et al., 2016), on spectrograms."""

import torch
import torchvision
from torch import Tensor, nn


class ResNet(nn.Module):
    """Pooled features (batch, width) of spectrograms (batch, bands, frames).

    Its keys are torchvision's, which timm's checkpoints share.
    """

    head_key = "fc"

    def __init__(self, name: str) -> None:
        super().__init__()
        network = torchvision.models.get_model(name, weights=None)
        self.width: int = network.fc.in_features
        for key, layer in network.named_children():
            if key != self.head_key:
                self.add_module(key, layer)

    def forward(self, spectrograms: Tensor) -> Tensor:
        x = spectrograms[:, None].expand(-1, 3, -1, -1)
        x = x.contiguous(memory_format=torch.channels_last)
        for layer in self.children():
            x = layer(x)
        return x.flatten(1)
