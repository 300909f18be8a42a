"""Plain fine-tuning."""


class Vanilla:
    """It leaves the pretrained network as it is, and adds no loss."""
