about: Nguyen and Pernkopf's best system for ICBHI's diseases, at its published settings. Needs a GPU.
paper:
  data: {name: icbhi}
  task: disease3
  split: {protocol: official, validation: 0.2}
  seeds: [0, 1, 2, 3, 4]
extends: cotuning
params:
  method: cotuning_stochnorm
  audio: {rate: 4000}
  segment: {overlap: 0.5}
  # The paper names neither its colour map nor the chance of nlpaug's effects.
  frontend: {colormap: viridis, scale: 2}
  augment:
    stretch: {classes: all}
    volume: {probability: 0.5}
    noise: {probability: 0.5}
    pitch: {probability: 0.5}
    speed: {probability: 0.5}
    flip: {probability: 0}
  model: {backbone: resnet101}
