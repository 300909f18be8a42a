"""The usual head: one linear layer, which starts near a uniform answer."""

from torch import nn

HEAD_DEVIATION = 0.01


def linear_head(width: int, classes: int) -> nn.Module:
    head = nn.Linear(width, classes)
    nn.init.normal_(head.weight, std=HEAD_DEVIATION)
    nn.init.zeros_(head.bias)
    return head
