about: "Demir et al.'s cubic SVM on VGG-16's fc6 features."
paper:
  data: {name: icbhi}
  task: cycles4
  split: {protocol: random, folds: 10, validation: 0}
extends: vgg-finetune
params:
  model: {head: svm, dropout: 0}
  train: {select: last}
