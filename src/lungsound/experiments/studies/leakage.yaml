# It takes the recipe in params.yaml. Every arm tests every item once, so any two can be compared.
about: What a random split, and an epoch chosen on the test set, add to a score.
params: {split.holdout: null, split.validation: 0.2}  # so that the choice of epoch alone differs
arms:
  patients-validation:
    params: {split.protocol: patient_folds, train.select: validation}
  patients-test:
    params: {split.protocol: patient_folds, train.select: test}
  random-validation:
    params: {split.protocol: random, train.select: validation}
  random-test:
    params: {split.protocol: random, train.select: test}
