about: The recipe best against best-1, on new patients and new stethoscopes of the training part.
scores: [as, score, se, sp, auroc, log_loss]
params:
  split: {part: train, folds: 2, holdout: null, validation: 0}
arms:
  best-1-patients: {recipe: best-1, params: {split.protocol: patient_folds}}
  best-patients: {recipe: best, params: {split.protocol: patient_folds}}
  best-1-devices: {recipe: best-1, params: {split.protocol: device_folds}}
  best-devices: {recipe: best, params: {split.protocol: device_folds}}
