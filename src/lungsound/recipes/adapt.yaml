about: Ours, to adapt a trained model to a new stethoscope with 10 to 50 labelled recordings.
extends: best-1
params:
  model: {adapt: true}
  # On ICBHI's training patients, freezing layers, a lower rate and the other methods gained nothing.
  train: {epochs: 10}
