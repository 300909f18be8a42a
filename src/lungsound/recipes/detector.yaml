about: Ours, to find crackles and wheezes in whole recordings. Run it with -S task=detection.
extends: best-1
params:
  segment: {seconds: 6.144, multiple: null, min_tail: 3}  # 96 frames
  augment:
    draw: balanced
    roll: {probability: 0}
    mask: {width: 0.08}
  model:
    options: {}  # the fourth stage leads to co-tuning's source head, and costs nothing otherwise
  train: {epochs: 6, batch_size: 16, head_lr_factor: 3}
