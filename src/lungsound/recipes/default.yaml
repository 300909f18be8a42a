about: Ours, for comparing the four methods on a CPU.
params:
  method: vanilla
  audio:
    rate: 4000
    highpass: 50
    lowpass:
    filter: butterworth
    order: 4
    normalize: rms
  segment:
    seconds: 8
    fit: reflect
    multiple: auto
    long: split
    overlap: 0
    min_tail: 1
  frontend:
    name: logmel
    options: {}
    weights:
    n_fft: 128
    hop: 64
    mels: 40
    fmin: 50
    fmax: 1200
    size:
    normalize: bands
    band_share: 0.9
    colormap:
    scale: 1
  calibration:
    reference: all
    max_gain_db: 20
    smoothing_hz: 60
    shrinkage: 5
  augment:
    draw: patients
    seed: 0
    order: fixed
    stretch:
      classes: none
      factor: [0.9, 1.1]
    volume:
      probability: 0.05
      factor: [0.5, 2.0]
    noise:
      probability: 0.05
      snr_db: [20, 40]
    pitch:
      probability: 0.05
      semitones: [-1, 1]
    speed:
      probability: 0.05
      factor: [0.9, 1.1]
    crop:
      probability: 0.0
      share: 0.1
    silence:
      probability: 0.0
      share: 0.1
    vtlp:
      probability: 1.0
      factor: [0.85, 1.18]
      knee: [0.7, 0.8]
    flip:
      probability: 0.0
    roll:
      probability: 1.0
    mask:
      probability: 1.0
      width: 0.14
    background:
      probability: 0.8
      snr_db: [3, 20]
    mixup:
      name: none
      options: {}
  model:
    backbone: resnet18
    options: {}
    weights: timm/{backbone}.tv_in1k
    dropout: 0.0
    head: linear
    keep: all
  cotuning:
    weight: 0.3
    relationship: direct
    temperature:
  stochnorm:
    p: 0.5
    momentum: 0.1
  train:
    epochs: 8
    batch_size: 32
    loss: cross_entropy
    loss_options: {}
    optimizer: adamw
    lr: 0.0005
    head_lr_factor: 1
    momentum: 0.9
    weight_decay: 0.05
    schedule: cosine
    schedule_options: {}
    warmup: 0.1
    select: last
    monitor: as
    patience:
    precision: fp32
  decision:
    rule: as
    context: 0.5
