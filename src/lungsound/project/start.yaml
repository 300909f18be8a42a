# The first values of the params that no recipe sets.
task:
seeds: [0]
data:
  name: demo
  path:
  audio:
  normal:
  columns:
  pattern:
  encoding:
  keep:
  drop:
  merge:
demo:
  patients: 35
  seed: 0
split:
  protocol: official
  folds: 5
  holdout:
  stratify: label
  validation: auto
  seed: 0
evaluate:
  resamples: 2000
  seed: 0
compute:
  device: auto
  threads:
  workers: 1
  scheduler:
  checkpoints_gb: 10
