about: "Chen et al.'s training of the Audio Spectrogram Transformer, on its own filter banks."
extends: r-stft
params:
  audio: {rate: 16000}
  frontend:
    name: kaldi
    options: {window_length: 400, mean: -4.2677, deviation: 9.138}  # as AST was pretrained
    n_fft: 512
    hop: 160
    mels: 128
    fmin: 20
    fmax: null
    size: [128, 256]  # that of the paper's code
    normalize: none
    colormap: null
  model: {backbone: ast, options: {}, weights: MIT/ast-finetuned-audioset-10-10-0.4593, dropout: 0}
  train: {lr: 0.0001}
