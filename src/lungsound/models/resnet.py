"""torchvision's ResNets (He et al., 2016), on spectrograms."""

import torch
import torchvision
from torch import Tensor, nn
from torch.nn import functional


class ResNet(nn.Module):
    """Pooled features (batch, width) of colour images, or of spectrograms (batch, bands, frames).

    It computes what torchvision's network does, taking a spectrogram for a grey image. Its keys
    are torchvision's, which timm's checkpoints share.
    """

    head_key = "fc"

    def __init__(self, name: str) -> None:
        super().__init__()
        network = torchvision.models.get_model(name, weights=None)
        self.width: int = network.fc.in_features
        self.conv1, self.bn1, self.maxpool = network.conv1, network.bn1, network.maxpool
        self.layer1, self.layer2 = network.layer1, network.layer2
        self.layer3, self.layer4 = network.layer3, network.layer4

    def forward(self, images: Tensor) -> Tensor:
        x = self._grey_stem(images) if images.ndim == 3 else self.conv1(images)
        x = self.bn1(x.contiguous(memory_format=torch.channels_last))
        x = self.maxpool(x).relu_()  # the two commute, and pooling leaves a quarter
        return self.layer4(self.layer3(self.layer2(self.layer1(x)))).mean(dim=(2, 3))

    def _grey_stem(self, spectrograms: Tensor) -> Tensor:
        """Three equal colours under three filters are one under their sum."""
        grey = self.conv1.weight.sum(dim=1, keepdim=True)
        x = spectrograms.contiguous()[..., None].permute(0, 3, 1, 2)
        return functional.conv2d(x, grey, stride=self.conv1.stride, padding=self.conv1.padding)
