about: "Chen et al.'s R-STFT: STFT spectrograms into ResNet-18."
paper:
  data: {name: sprsound}
  task: events7
  split: {protocol: official, validation: 0.1}
extends: _plain
params:
  audio: {rate: 8000}
  segment: {fit: resize}
  # The paper gives the window and size; the band, decibels and colours are those of its code.
  frontend:
    name: stft
    n_fft: 160
    hop: 80
    fmax: 2000
    size: [224, 224]
    normalize: minmax
    colormap: magma
  model: {backbone: resnet18, options: {outputs: 1000}, weights: torchvision, dropout: 0.5}
  train:
    epochs: 100  # the paper names no limit
    loss_options: {class_weights: inverse_sqrt}
    optimizer: adam
    lr: 0.001
    schedule: step
    schedule_options: {epochs: 50, factor: 0.1}
    monitor: loss
    patience: 10
