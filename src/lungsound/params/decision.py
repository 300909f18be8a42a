"""`decision`: from the network's probabilities to an item's label."""

from typing import Literal

from lungsound.params.base import Probability, Section


class DecisionParams(Section):
    rule: Literal["likeliest", "as"] = "likeliest"
    context: Probability = 0
