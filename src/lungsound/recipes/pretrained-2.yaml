about: Ours, from which `make pretrained` builds the model that comes with lungsound.
extends: pretrained-1
params:
  frontend: {name: multiresolution, options: {robust: true}, fmax: 1300, normalize: none}
  augment:
    stethoscope: {probability: 0.3}
    synthetic: {probability: 0.3}
  train:
    epochs: 4
    batch_size: 6  # and as many twins
    lr: 0.0015
    consistency: 3
    breath_steps: 3000
  decision: {normal_weight: 1.25}
