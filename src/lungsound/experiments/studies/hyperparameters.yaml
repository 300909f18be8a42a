about: Batch size and learning rate of the plain wavegram network.
recipe: wavegram
paper:
  source: Xu and Wiese, Figures 4 and 5, which print no values.
  params:
    {data.name: icbhi, task: cycles4, split: {protocol: random, holdout: 0.2, validation: 0}}
params:  # the paper's baseline
  segment: {fit: zero, long: truncate}
  augment:
    volume: {probability: 0}
    noise: {probability: 0}
    pitch: {probability: 0}
    speed: {probability: 0}
    roll: {probability: 0}
    mixup: {name: none}
  train:
    {epochs: 50, batch_size: 32, lr: 0.01, select: last, schedule: constant, schedule_options: {}}
arms:
  batch-16:
    params: {train.batch_size: 16}
  batch-32-lr-0.01:
  batch-64:
    params: {train.batch_size: 64}
  lr-0.1:
    params: {train.lr: 0.1}
  lr-0.001:
    params: {train.lr: 0.001}
  cosine:
    params: {train.schedule: restarts, train.schedule_options: {cycles: 1}}
