about: Four ways to transfer, at four depths, on diseases.
recipe: cotuning-disease
paper:
  source: Nguyen and Pernkopf, Table VII, on ICBHI's official split.
  params: {data.name: icbhi, task: disease3, split.protocol: official, seeds: [0, 1, 2, 3, 4]}
params: {task: disease3}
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
    paper: {as: 76.68, se: 87.47, sp: 65.88}
  resnet34-cotuning:
    params: {model.backbone: resnet34, method: cotuning}
  resnet34-stochnorm:
    params: {model.backbone: resnet34, method: stochnorm}
  resnet34-cotuning_stochnorm:
    params: {model.backbone: resnet34, method: cotuning_stochnorm}
  resnet50-vanilla:
    params: {model.backbone: resnet50, method: vanilla}
  resnet50-cotuning:
    params: {model.backbone: resnet50, method: cotuning}
  resnet50-stochnorm:
    params: {model.backbone: resnet50, method: stochnorm}
  resnet50-cotuning_stochnorm:
    params: {model.backbone: resnet50, method: cotuning_stochnorm}
  resnet101-vanilla:
    params: {model.backbone: resnet101, method: vanilla}
  resnet101-cotuning:
    params: {model.backbone: resnet101, method: cotuning}
    paper: {as: 85.70, se: 90.22, sp: 81.18}
  resnet101-stochnorm:
    params: {model.backbone: resnet101, method: stochnorm}
    paper: {as: 91.56, se: 92.53, sp: 90.59}
  resnet101-cotuning_stochnorm:
    params: {model.backbone: resnet101, method: cotuning_stochnorm}
    paper: {as: 92.72, se: 93.68, sp: 91.77}
