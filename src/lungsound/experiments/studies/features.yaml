about: STFT, mel and wav2vec 2.0 features into LightCNN, ResNet-18 and a transformer.
paper:
  source: Chen et al., on task 1-2 of SPRSound's training set, which they split themselves.
  params: {data.name: sprsound, task: events7, split.protocol: train_folds, split.holdout: 0.1}
scores: [score, se, sp]
arms:
  l-stft:
    recipe: l-stft
    paper: {score: 60, se: 36, sp: 100}
  l-mel:
    recipe: l-mel
    paper: {score: 25, se: 0, sp: 100}
  l-wav2vec:
    recipe: l-wav2vec
    paper: {score: 25, se: 0, sp: 100}
  r-stft:
    recipe: r-stft
    paper: {score: 64, se: 43, sp: 96}
  r-mel:
    recipe: r-mel
  ast:
    recipe: ast
  ast-wav2vec:
    recipe: ast-wav2vec
