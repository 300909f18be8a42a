about: Ours, to adapt a trained model to a new stethoscope with 10 to 50 labelled recordings.
extends: best
params:
  model: {adapt: true}
  # Freezing layers, a lower rate and co-tuning all scored lower on ICBHI's training patients.
  train: {epochs: 10}
