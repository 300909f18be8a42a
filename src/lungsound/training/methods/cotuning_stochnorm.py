"""Both of Nguyen and Pernkopf's methods at once."""

from torch import nn

from lungsound.models.member import Member
from lungsound.training.fold_data import FoldData
from lungsound.training.job import Job
from lungsound.training.methods.cotuning import Cotuning
from lungsound.training.methods.stochnorm import StochasticNormalisation


class CotuningWithStochnorm(Cotuning):
    def __init__(
        self, job: Job, data: FoldData, member: Member, source_head: nn.Linear | None
    ) -> None:
        super().__init__(job, data, member, source_head)
        self.prepare = StochasticNormalisation(job).prepare
