about: "Chen et al.'s L-Wav2vec: wav2vec 2.0 features into LightCNN."
extends: l-stft
params:
  audio: {rate: 16000}
  frontend: {name: wav2vec, weights: facebook/wav2vec2-base-960h, fmax: null}
