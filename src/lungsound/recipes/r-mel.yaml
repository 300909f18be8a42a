about: "Chen et al.'s R-MEL: mel spectrograms into ResNet-18."
extends: r-stft
params:
  frontend: {name: logmel, mels: 40, fmax: null}  # the paper gives no number of filters
