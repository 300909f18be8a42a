about: "Xu and Wiese's snapshot ensemble of Wavegram-Logmel-CNN14, from AudioSet."
paper:
  data: {name: icbhi}
  task: cycles4
  split: {protocol: random, folds: 10, validation: 0}
extends: _plain
params:
  audio: {rate: 16000}
  segment: {seconds: 8, fit: repeat, long: split, overlap: 0.5, min_tail: 8}
  frontend: {name: waveform, normalize: training}
  augment:
    # The paper gives neither chances nor ranges for nlpaug's effects.
    order: random
    volume: {probability: 0.5}
    noise: {probability: 0.5}
    pitch: {probability: 0.5}
    speed: {probability: 0.5}
    roll: {probability: 1.0}
    mixup: {name: random, options: {alpha: 0.2}}
  model: {backbone: wavegram_cnn14, weights: audioset, dropout: 0.5}
  train:
    epochs: 200
    optimizer: sgd
    lr: 0.01
    schedule: restarts
    schedule_options: {cycles: 4}
    select: snapshots
