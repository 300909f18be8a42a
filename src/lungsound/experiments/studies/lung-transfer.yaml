# The source arm trains on SPRSound's training part, whatever the others' data is.
# -S source:data.path=FOLDER gives it a copy, and -S "source:data.also=['kauh = FOLDER']" adds KAUH.
about: The four methods from a small model of other lungs, against that network from random weights.
recipe: compact
scores: [as, se, sp, auroc]
baseline: vanilla
params: {seeds: [0, 1, 2, 3, 4]}
arms:
  random weights:
  source:
    params:
      data.name: sprsound
      task: cycles4  # in whose classes the corpora meet
      seeds: [0]
      split: {protocol: train_folds, holdout: 0.05, validation: 0.1}  # which fits the temperature
    demo: {data.name: demo, demo.seed: 1, split.holdout: 0.2, split.validation: 0.2}
  vanilla: {start_from: source}
  cotuning: {start_from: source, params: {method: cotuning}}
  stochnorm: {start_from: source, params: {method: stochnorm}}
  cotuning_stochnorm: {start_from: source, params: {method: cotuning_stochnorm}}
