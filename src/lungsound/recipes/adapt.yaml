about: Ours, to adapt a trained model to a new stethoscope with 10 to 50 labelled recordings.
extends: best
params:
  model: {adapt: true}
  train: {epochs: 10, lr: 0.0001}
