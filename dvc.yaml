# A stage is a package in src/lungsound/pipeline/, whose stage.py is its script. Its deps name that
# folder and those that it imports from, so an edit reruns no more than it must.
stages:
  download:
    desc: Check every input, fetch what is missing, and list it by checksum
    cmd: python src/run.py download
    always_changed: true  # so it needs no deps
    params: [data, demo]
    outs: [data/corpus.json, data/weights.json, data/inherited.json]

  cycles:
    desc: Decode, resample and filter each recording, and mark out its items
    cmd: python src/run.py cycles
    deps: [data/corpus.json, data/inherited.json,
           src/lungsound/core, src/lungsound/audio, src/lungsound/tables, src/lungsound/corpora,
           src/lungsound/pipeline/cycles]
    params: [task, data, demo, audio]
    outs: [data/cycles, data/origins.csv]

  split:
    desc: Give each item its role in each fold
    cmd: python src/run.py split
    deps: [data/cycles, src/lungsound/core, src/lungsound/pipeline/split]
    params: [split, train.select, train.patience, model.keep]
    outs: [data/splits.csv]

  calibrate:
    desc: Fit each fold's device gains on its training part
    cmd: python src/run.py calibrate
    deps: [data/inherited.json, data/cycles, data/splits.csv,
           src/lungsound/core, src/lungsound/audio, src/lungsound/features, src/lungsound/models,
           src/lungsound/nn, src/lungsound/pipeline/calibrate]
    params: [segment, frontend, calibration]
    outs: [data/calibration.json]

  augment:
    desc: Make the waveform copies of training items
    cmd: python src/run.py augment
    deps: [data/cycles, data/splits.csv, src/lungsound/core, src/lungsound/pipeline/augment]
    params: [augment.seed, augment.order, augment.stretch, augment.volume, augment.noise,
             augment.pitch, augment.speed, augment.crop, augment.silence]
    outs: [data/augment]

  train:
    desc: Train every seed and fold, and predict the test items
    cmd: python src/run.py train
    deps: [data/weights.json, data/inherited.json, data/cycles, data/splits.csv,
           data/calibration.json, data/augment,
           src/lungsound/core, src/lungsound/audio, src/lungsound/features, src/lungsound/tasks,
           src/lungsound/models, src/lungsound/inference, src/lungsound/nn,
           src/lungsound/pipeline/split, src/lungsound/pipeline/augment,
           src/lungsound/pipeline/train, src/custom]
    params: [method, seeds, split, segment, frontend, augment, model, cotuning, stochnorm, train,
             decision]
    outs: [data/model, data/predictions.csv, data/training]

  evaluate:
    desc: Score, plot and report
    cmd: python src/run.py evaluate
    deps: [data/inherited.json, data/cycles, data/splits.csv, data/calibration.json,
           data/predictions.csv, data/training,
           src/lungsound/core, src/lungsound/tasks, src/lungsound/evaluation, src/lungsound/nn,
           src/lungsound/pipeline/evaluate]
    # The report lists them all.
    params: [method, task, seeds, data, demo, audio, split, segment, frontend, calibration, augment,
             model, cotuning, stochnorm, train, decision, evaluate]
    outs:
      - plots/report.html
      - plots/paper
      - metrics/details.json: {cache: false}
      - plots/confusion.csv: {cache: false}
      - plots/curves.csv: {cache: false}
      - plots/roc.csv: {cache: false}
      - plots/reliability.csv: {cache: false}
      - plots/spectra.csv: {cache: false}
      - plots/confusion.png: {cache: false}
      - plots/curves.png: {cache: false}
      - plots/roc.png: {cache: false}
      - plots/reliability.png: {cache: false}
      - plots/spectra.png: {cache: false}
      - plots/tsne.png: {cache: false}
    metrics:
      - metrics/scores.json: {cache: false}

plots:
  - plots/confusion.csv:
      template: confusion
      x: predicted
      y: label
      title: Confusion matrix (the demo is synthetic)
  - plots/curves.csv:
      x: epoch
      y: train_loss
      title: Training loss (the demo is synthetic)
  - plots/roc.csv:
      template: src/lungsound/evaluation/roc.vega.json
      x: false_positive_rate
      y: true_positive_rate
      title: ROC, each class against the rest (the demo is synthetic)
  - plots/confusion.png
  - plots/curves.png
  - plots/roc.png
  - plots/reliability.png
  - plots/spectra.png
  - plots/tsne.png
