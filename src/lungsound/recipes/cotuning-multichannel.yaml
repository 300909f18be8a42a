about: Nguyen and Pernkopf's crackle detector for 16 channels, at its published settings. Needs a GPU.
paper:
  data: {name: table}
  split: {protocol: official, validation: 0.2}
extends: cotuning
params:
  audio: {highpass: 80, filter: bessel, order: 4}
  frontend: {mels: 45}
  augment:
    stretch: {classes: none}
  model: {backbone: resnet34}
