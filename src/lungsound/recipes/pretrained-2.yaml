about: Ours, from which `make pretrained` builds the model that comes with lungsound.
extends: compact-detector
params:
  frontend: {options: {robust: true}, normalize: none}
  augment:
    stethoscope: {probability: 0.3}
    synthetic: {probability: 0.2}
  train:
    epochs: 15
    batch_size: 6  # and as many twins
    consistency: 6
    warmup: 0.03
    schedule: restarts
    schedule_options: {cycles: 3}
    select: snapshots
    screen_steps: 1500
    breath_steps: 3000
  # On training folds, SPRSound's recordings were best served by a weight of 1, and KAUH's by 1.5.
  decision: {calibrate: true, normal_weight: 1.25}
