# For a corpus of two classes. The source arms train on ICBHI, whatever the others' data is;
# -S 'source-*:data.path=FOLDER' gives them a copy that you have.
about: Co-tuning from a model of ICBHI or from ImageNet, against plain fine-tuning.
recipe: cotuning-multichannel
paper:
  source: Nguyen and Pernkopf, Table V, on their own 16-channel corpus, which is not public.
scores: [f1, precision, recall, as]
params: {method: cotuning}
arms:
  source-resnet18:
    params: &source
      model: {backbone: resnet18, keep: first}
      data.name: icbhi
      task: cycles4
      augment.stretch.classes: minority
    demo: {data.name: demo, demo.seed: 1}
  resnet18-icbhi-cotuning:
    start_from: source-resnet18
    params: {model.backbone: resnet18, cotuning.temperature: null}
    demo: {task: crackles}
  resnet18-imagenet-cotuning:
    params: {model.backbone: resnet18}
    demo: {task: crackles}
  resnet18-imagenet-vanilla:
    params: {model.backbone: resnet18, method: vanilla}
    demo: {task: crackles}
  source-resnet34:
    params: {<<: *source, model: {backbone: resnet34, keep: first}}
    demo: {data.name: demo, demo.seed: 1}
  resnet34-icbhi-cotuning:
    start_from: source-resnet34
    params: {model.backbone: resnet34, cotuning.temperature: null}
    paper: {f1: 86.81, precision: 94.70, recall: 81.42}
    demo: {task: crackles}
  resnet34-imagenet-cotuning:
    params: {model.backbone: resnet34}
    paper: {f1: 87.59, precision: 95.88, recall: 82.17}
    demo: {task: crackles}
  resnet34-imagenet-vanilla:
    params: {model.backbone: resnet34, method: vanilla}
    demo: {task: crackles}
  source-resnet50:
    params: {<<: *source, model: {backbone: resnet50, keep: first}}
    demo: {data.name: demo, demo.seed: 1}
  resnet50-icbhi-cotuning:
    start_from: source-resnet50
    params: {model.backbone: resnet50, cotuning.temperature: null}
    demo: {task: crackles}
  resnet50-imagenet-cotuning:
    params: {model.backbone: resnet50}
    demo: {task: crackles}
  resnet50-imagenet-vanilla:
    params: {model.backbone: resnet50, method: vanilla}
    paper: {f1: 85.39, precision: 96.59, recall: 77.42}
    demo: {task: crackles}
  source-resnet101:
    params: {<<: *source, model: {backbone: resnet101, keep: first}}
    demo: {data.name: demo, demo.seed: 1}
  resnet101-icbhi-cotuning:
    start_from: source-resnet101
    params: {model.backbone: resnet101, cotuning.temperature: null}
    demo: {task: crackles}
  resnet101-imagenet-cotuning:
    params: {model.backbone: resnet101}
    demo: {task: crackles}
  resnet101-imagenet-vanilla:
    params: {model.backbone: resnet101, method: vanilla}
    demo: {task: crackles}
