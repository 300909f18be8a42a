"""Co-tuning and stochastic normalisation."""
