# What recipes extend when their paper has none of cotuning-small's levelling, correction,
# augmentation, regularisation and decision rule. A name that starts with _ is not listed.
about: Nothing but the network.
extends: cotuning-small
params:
  audio: {highpass: null, normalize: none}
  frontend: {fmin: 0, fmax: null}
  calibration: {reference: none}
  augment:
    stretch: {classes: none}
    volume: {probability: 0}
    noise: {probability: 0}
    pitch: {probability: 0}
    speed: {probability: 0}
    vtlp: {probability: 0}
    flip: {probability: 0}
    roll: {probability: 0}
  train: {weight_decay: 0, warmup: 0}
  decision: {rule: likeliest, context: 0}
