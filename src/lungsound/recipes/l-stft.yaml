about: "Chen et al.'s L-STFT: STFT spectrograms into LightCNN."
extends: r-stft
params:
  model: {backbone: lightcnn, options: {}, weights: none, dropout: 0.0325}
