"""From a backbone's maps to an answer for each frame."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from lungsound.tasks.detection.frames import LOGIT, OUTPUTS

WIDTH = 128
FRAME_STAGES = 3  # of the backbone that it reads; a fourth only leads to the source head
FIRST_LOGIT, FIRST_DISTANCE = -2.5, 0.4  # events are rare, and last about a second


class FrameHead(nn.Module):
    """Each map is averaged over frequency, and all are joined at the first one's rate.

    A bidirectional GRU then lets each frame hear the breath around it. It gives (batch, frames,
    kinds, OUTPUTS), and each frame's logit of breathing, which only serves training.
    """

    def __init__(self, channels: Sequence[int], kinds: int) -> None:
        super().__init__()
        self.joining = nn.Sequential(
            nn.Linear(sum(channels), WIDTH), nn.LayerNorm(WIDTH), nn.ReLU()
        )
        self.context = nn.GRU(WIDTH, WIDTH // 2, batch_first=True, bidirectional=True)
        self.answers = nn.Linear(2 * WIDTH, kinds * len(OUTPUTS) + 1)
        with torch.no_grad():
            biases = self.answers.bias[:-1].view(kinds, -1)
            biases.fill_(FIRST_DISTANCE)[:, LOGIT] = FIRST_LOGIT

    def forward(self, maps: Sequence[Tensor], dropout: float = 0) -> tuple[Tensor, Tensor]:
        """`maps` are (batch, channels, bands, frames), each at half the rate of the one before."""
        frames = torch.arange(maps[0].shape[3], device=maps[0].device)
        rows = [
            own.float().mean(dim=2).transpose(1, 2)[:, frames // 2**n] for n, own in enumerate(maps)
        ]
        joined = self.joining(nn.functional.dropout(torch.cat(rows, dim=2), dropout))
        answers = self.answers(torch.cat([joined, self.context(joined)[0]], dim=2))
        return answers[..., :-1].reshape(*answers.shape[:2], -1, len(OUTPUTS)), answers[..., -1]
