about: Ours, for the highest score on two cores.
extends: best-1
params:
  segment: {fit: recording, multiple: 10}  # real surroundings carry over to other stethoscopes better than padding
  augment:
    mask: {width: 0.08}  # a stripe of 10 s must not hide a whole cycle
    playback: {probability: 1.0}
  train: {epochs: 12, batch_size: 10}
  decision: {normal_weight: 1.5}  # the best of 0.75 to 3 on training folds, among those that keep SE at 30 on ICBHI
