about: Our first recipe for a high score, which hears each item alone.
params:
  segment: {seconds: 16, multiple: 0.5}
  frontend:
    options: {floor: 0.0003, ends: reflect}
    band_share: 1
  calibration: {reference: none, smoothing_hz: 0, shrinkage: 0}  # normalising by band would cancel it
  augment:
    volume: {probability: 0}
    noise: {probability: 0}
    pitch: {probability: 0}
    speed: {probability: 0}
  model:
    weights: "timm/{backbone}.a1_in1k"
    options: {stages: 3, pooling: attention}
  train: {lr: 0.002, precision: auto}
