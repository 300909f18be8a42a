about: "Chen et al.'s L-MEL: mel spectrograms into LightCNN."
extends: l-stft
params:
  frontend: {name: logmel, mels: 40, fmax: null}  # the paper gives no number of filters
