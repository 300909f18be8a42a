about: "Demir et al.'s fine-tuned VGG-16 on colour spectrograms."
paper:
  data: {name: icbhi}
  task: cycles4
  split: {protocol: random, folds: 10}
extends: _plain
params:
  audio: {rate: 4000}
  segment: {fit: resize}
  frontend:
    name: stft
    options: {window: hamming, window_length: 64}  # the paper's for 4 kHz, overlapping by 8
    n_fft: 3000
    hop: 56
    size: [224, 224]
    normalize: minmax
    colormap: viridis  # the paper names none
  model: {backbone: vgg16, weights: torchvision, dropout: 0.5}
  # The paper gives none of these.
  train: {epochs: 10, optimizer: sgd, lr: 0.001, head_lr_factor: 10, schedule: constant}
