about: Three networks, each as features for an SVM and fine-tuned.
paper:
  source: Demir et al., on ten random folds of ICBHI's cycles, which leak patients.
  params: {data.name: icbhi, task: cycles4, split.protocol: random, split.folds: 10}
scores: [accuracy, as]
arms:
  alexnet-svm:
    recipe: vgg-svm
    params: {model.backbone: alexnet}
    paper: {accuracy: 60.5}
  alexnet-finetune:
    recipe: vgg-finetune
    params: {model.backbone: alexnet}
    paper: {accuracy: 61.23}
  resnet50-svm:
    recipe: vgg-svm
    params: {model.backbone: resnet50}
    paper: {accuracy: 59.10}
  resnet50-finetune:
    recipe: vgg-finetune
    params: {model.backbone: resnet50}
    paper: {accuracy: 60.05}
  vgg16-svm:
    recipe: vgg-svm
    params: {model.backbone: vgg16}
    paper: {accuracy: 65.50}
  vgg16-finetune:
    recipe: vgg-finetune
    params: {model.backbone: vgg16}
    paper: {accuracy: 63.09}
