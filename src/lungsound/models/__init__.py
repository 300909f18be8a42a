"""Networks, their pretrained weights, and the saved model."""
