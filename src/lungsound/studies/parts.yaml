about: What each part of the recipe best-1 adds, on folds of the training part alone.
recipe: best-1
scores: [as, score, se, sp, auroc, log_loss]
params:
  split: {protocol: train_folds, folds: 2, holdout: null, validation: 0}
arms:
  best:
  no-rule:
    params: {decision.rule: likeliest}
  no-context:
    params: {decision.context: 0}
  no-band-levels:
    params: {frontend.normalize: segment}
  no-patient-shares:
    params: {augment.draw: random}
  no-floor:
    params: {frontend.options.floor: 0.00001}
  zero-ends:
    params: {frontend.options.ends: zero}
  no-background:
    params: {augment.background.probability: 0}
  no-attention:
    params: {model.options.pooling: mean}
  four-stages:
    params: {model.options.stages: 4}
  long-window:
    params: {frontend.n_fft: 256, frontend.hop: 128}
  no-warps-or-masks:
    params: {augment.vtlp.probability: 0, augment.mask.probability: 0}
