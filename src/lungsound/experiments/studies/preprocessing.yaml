about: Splitting with repeat padding, rolling, mixup and nlpaug, with and without snapshots.
recipe: wavegram
paper:
  source: Xu and Wiese, Section 4.1, on a random split of ICBHI's cycles, which leaks patients.
  params:
    {data.name: icbhi, task: cycles4, split: {protocol: random, holdout: 0.2, validation: 0}}
params:  # everything on, whatever the recipe
  segment: {fit: repeat, long: split}
  augment:
    volume: {probability: 0.5}
    noise: {probability: 0.5}
    pitch: {probability: 0.5}
    speed: {probability: 0.5}
    roll: {probability: 1.0}
    mixup: {name: random, options: {alpha: 0.2}}
  train: {schedule: restarts, schedule_options: {cycles: 4}, select: snapshots, patience: null}
arms:
  baseline:
    params:
      segment: {fit: zero, long: truncate}
      augment: &baseline
        volume: {probability: 0}
        noise: {probability: 0}
        pitch: {probability: 0}
        speed: {probability: 0}
        roll: {probability: 0}
        mixup: {name: none}
      train.select: last
  baseline-snapshots:
    params:
      segment: {fit: zero, long: truncate}
      augment: *baseline
  split:
    params:
      augment: &split
        volume: {probability: 0}
        noise: {probability: 0}
        pitch: {probability: 0}
        speed: {probability: 0}
        roll: {probability: 0}
        mixup: {name: none}
      train.select: last
  split-snapshots:
    params:
      augment: *split
  split-roll:
    params:
      augment: &split-roll
        volume: {probability: 0}
        noise: {probability: 0}
        pitch: {probability: 0}
        speed: {probability: 0}
        mixup: {name: none}
      train.select: last
  split-roll-snapshots:
    params:
      augment: *split-roll
  split-mixup:
    params:
      augment: &split-mixup
        volume: {probability: 0}
        noise: {probability: 0}
        pitch: {probability: 0}
        speed: {probability: 0}
        roll: {probability: 0}
      train.select: last
  split-mixup-snapshots:
    params:
      augment: *split-mixup
  all:
    params:
      train.select: last
    paper: {as: 80.9}
  all-snapshots:
    paper: {as: 82.0}
