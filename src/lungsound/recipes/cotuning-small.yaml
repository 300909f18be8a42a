about: The co-tuning paper's system, sized for a CPU. It barely learns on ICBHI.
params:
  audio: {highpass: 125, order: 8}
  segment: {seconds: 4, multiple: null}
  frontend:
    options: {}
    n_fft: 256
    hop: 128
    mels: 48
    fmin: 125
    fmax: 1900
    normalize: segment
    band_share: 1
  calibration: {smoothing_hz: 0, shrinkage: 0}  # the paper's formula
  augment:
    draw: random
    stretch: {classes: minority}
    vtlp: {probability: 0.5, factor: [0.9, 1.1], knee: [0.4, 0.475]}
    flip: {probability: 0.1}
    mask: {probability: 0.0}
    background: {probability: 0.0}
  model: {weights: "timm/{backbone}.a1_in1k"}
  train: {epochs: 10, lr: 0.002, select: validation}
