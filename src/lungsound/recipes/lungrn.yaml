about: "Ma et al.'s LungRN+NL: a small ResNet with a non-local block, and class-pair mixup."
paper:
  data: {name: icbhi}
  task: cycles4
  split: {protocol: official}
extends: _plain
params:
  audio: {rate: 4000, highpass: 100, lowpass: 2000, filter: butterworth, order: 5}
  segment: {fit: resize}
  frontend: {name: stft, n_fft: 80, hop: 40, size: [128, 128], normalize: minmax}
  augment:
    mixup:
      name: class_pairs
      options:
        alpha: 0.5
        times: 2  # comes nearest to the paper's Table 1
        unions:
          - [both, crackle, wheeze]
          - [Wheeze+Crackle, Wheeze, Fine Crackle]
          - [CAS & DAS, CAS, DAS]
  model: {backbone: lungrn, weights: none, dropout: 0.25}
  train:
    epochs: 100  # the paper names no length
    loss: bce
    loss_options: {abnormal: 0.5}  # undoes the mixup's shift from half normal to under a third
    optimizer: sgd
    lr: 0.12
    warmup: 0.05  # the paper names none
    schedule: step
    schedule_options: {epochs: 50, factor: 0.1}
    select: last  # on validation, an early epoch that always answers normal could win
