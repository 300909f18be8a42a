about: Nguyen and Pernkopf's best system for ICBHI's cycles, at its published settings. Needs a GPU.
paper:
  data: {name: icbhi}
  task: cycles4
  split: {protocol: official, validation: 0.2}
  seeds: [0, 1, 2, 3, 4]
extends: cotuning-small
params:
  method: cotuning
  audio: {rate: 16000, highpass: null, normalize: none}
  segment: {seconds: 8, min_tail: 0}
  frontend: {n_fft: 512, hop: 256, mels: 50, fmin: 0, fmax: null, normalize: segment}
  augment:
    draw: all
    # The paper names nlpaug's effects for its disease task only.
    volume: {probability: 0}
    noise: {probability: 0}
    pitch: {probability: 0}
    speed: {probability: 0}
    flip: {probability: 0.5}
    roll: {probability: 0}
    mask: {probability: 0}
  model: {backbone: resnet50, weights: torchvision}
  # The paper gives none of these three; they are those of the co-tuning code that it used.
  cotuning: {weight: 2.3, relationship: reverse, temperature: 1.131}
  train:
    epochs: 150
    optimizer: sgd
    lr: 0.001
    head_lr_factor: 10
    weight_decay: 0
    schedule: constant
    warmup: 0
  decision: {rule: likeliest, context: 0}
