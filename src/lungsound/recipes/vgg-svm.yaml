about: "Demir et al.'s cubic SVM on VGG-16's fc6 features."
extends: vgg-finetune
params:
  model: {head: svm, dropout: 0}
  train: {select: last}
