about: Four ways to transfer, at four depths, on cycles.
recipe: cotuning
paper:
  source: Nguyen and Pernkopf, Table VI, on ICBHI's official split.
  params: {data.name: icbhi, task: cycles4, split.protocol: official, seeds: [0, 1, 2, 3, 4]}
arms:
  resnet18-vanilla:
    params: {model.backbone: resnet18, method: vanilla}
  resnet18-cotuning:
    params: {model.backbone: resnet18, method: cotuning}
  resnet18-stochnorm:
    params: {model.backbone: resnet18, method: stochnorm}
  resnet18-cotuning_stochnorm:
    params: {model.backbone: resnet18, method: cotuning_stochnorm}
  resnet34-vanilla:
    params: {model.backbone: resnet34, method: vanilla}
  resnet34-cotuning:
    params: {model.backbone: resnet34, method: cotuning}
  resnet34-stochnorm:
    params: {model.backbone: resnet34, method: stochnorm}
  resnet34-cotuning_stochnorm:
    params: {model.backbone: resnet34, method: cotuning_stochnorm}
  resnet50-vanilla:
    params: {model.backbone: resnet50, method: vanilla}
    paper: {as: 56.85, se: 37.37, sp: 76.33}
  resnet50-cotuning:
    params: {model.backbone: resnet50, method: cotuning}
    paper: {as: 58.29, se: 37.24, sp: 79.34}
  resnet50-stochnorm:
    params: {model.backbone: resnet50, method: stochnorm}
    paper: {as: 57.63, se: 36.40, sp: 78.86}
  resnet50-cotuning_stochnorm:
    params: {model.backbone: resnet50, method: cotuning_stochnorm}
  resnet101-vanilla:
    params: {model.backbone: resnet101, method: vanilla}
  resnet101-cotuning:
    params: {model.backbone: resnet101, method: cotuning}
  resnet101-stochnorm:
    params: {model.backbone: resnet101, method: stochnorm}
  resnet101-cotuning_stochnorm:
    params: {model.backbone: resnet101, method: cotuning_stochnorm}
    paper: {as: 57.26, se: 35.97, sp: 78.55}
