about: The co-tuning paper's system, sized for a CPU, with our decision rule.
params:
  method: vanilla
  audio:
    rate: 4000
    highpass: 125
    lowpass:
    filter: butterworth
    order: 8
    normalize: rms
  segment:
    seconds: 4
    fit: reflect
    multiple:
    long: split
    overlap: 0
    min_tail: 1
  frontend:
    name: logmel
    options: {}
    weights:
    n_fft: 256
    hop: 128
    mels: 48
    fmin: 125
    fmax: 1900
    size:
    normalize: segment
    colormap:
    scale: 1
  calibration:
    reference: all
    max_gain_db: 20
  augment:
    draw: random
    seed: 0
    order: fixed
    stretch:
      classes: minority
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
      probability: 0.5
      factor: [0.9, 1.1]
      knee: [0.4, 0.475]
    flip:
      probability: 0.1
    roll:
      probability: 1.0
    mask:
      probability: 0.0
      width: 0.14
    background:
      probability: 0.0
      snr_db: [3, 20]
    mixup:
      name: none
      options: {}
  model:
    backbone: resnet18
    options: {}
    weights: timm/{backbone}.a1_in1k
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
    epochs: 10
    batch_size: 32
    loss: cross_entropy
    loss_options: {}
    optimizer: adamw
    lr: 0.002
    head_lr_factor: 1
    momentum: 0.9
    weight_decay: 0.05
    schedule: cosine
    schedule_options: {}
    warmup: 0.1
    select: validation
    monitor: as
    patience:
    precision: fp32
  decision:
    rule: as
    context: 0.5
