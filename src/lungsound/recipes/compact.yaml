about: Ours, with a small network that needs no pretrained weights, for a score in a minute or two.
extends: best
params:
  audio: {highpass: 100, order: 6}
  frontend: {name: multiresolution, options: {}, fmin: 100, fmax: 1300}
  augment:
    clicks: {probability: 0.3}
    synthetic: {probability: 0.3}
  model: {backbone: compact, options: {}, weights: none}
  train: {epochs: 8, optimizer: muon, lr: 0.004, precision: fp32}
