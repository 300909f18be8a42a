about: Our first recipe for a high score, which hears each item alone.
extends: cotuning-small
params:
  audio: {highpass: 50, order: 4}
  segment: {seconds: 16, multiple: 0.5}
  frontend:
    options: {floor: 0.0003, ends: reflect}
    n_fft: 128
    hop: 64
    mels: 40
    fmin: 50
    fmax: 1200
    normalize: bands
  calibration: {reference: none}  # normalising by band would cancel it
  augment:
    draw: patients
    stretch: {classes: none}
    volume: {probability: 0}
    noise: {probability: 0}
    pitch: {probability: 0}
    speed: {probability: 0}
    vtlp: {probability: 1.0, factor: [0.85, 1.18], knee: [0.7, 0.8]}
    flip: {probability: 0}
    mask: {probability: 1.0}
    background: {probability: 0.8}
  model:
    options: {stages: 3, pooling: attention}
  train: {epochs: 8, select: last, precision: auto}
