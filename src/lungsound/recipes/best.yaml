about: Ours, for the highest score on two cores. docs/results.md says what each part adds.
extends: best-1
params:
  segment: {fit: recording, multiple: 10}
  augment:
    mask: {width: 0.08}  # a stripe of 10 s must not hide a whole cycle
    playback: {probability: 1.0}
  train: {epochs: 12, batch_size: 10}
  decision: {normal_weight: 1.5}
