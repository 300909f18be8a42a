about: "Chen et al.'s AST-Wav2vec: wav2vec 2.0 features into that transformer."
extends: ast
params:
  frontend:
    name: wav2vec
    options: {}
    weights: facebook/wav2vec2-base-960h
    fmin: 0
    size: [768, 128]  # that of the paper's code
