about: Ours, to find crackles and wheezes with the small network. Run it with -S task=detection.
extends: compact
params:
  segment: {seconds: 10.24, fit: reflect, multiple: null, min_tail: 3}  # 160 frames
  augment:
    draw: balanced
    roll: {probability: 0}
    mask: {probability: 0.5}
    background: {probability: 0.5}
  train: {epochs: 14}
  decision: {normal_weight: 2.0}  # on training folds, it halves the false alarms and costs no F1
