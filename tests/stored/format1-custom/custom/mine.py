"""The backbone of the example in docs/custom.md."""

from torch import nn


def small_cnn(shape: tuple[int, int, int], width: int = 16, depth: int = 3) -> nn.Module:
    layers, channels = [], shape[0]
    for level in range(depth):
        layers += [nn.Conv2d(channels, width << level, 3, stride=2, padding=1)]
        channels = width << level
        layers += [nn.BatchNorm2d(channels), nn.ReLU()]
    return nn.Sequential(*layers, nn.AdaptiveAvgPool2d(1), nn.Flatten())
