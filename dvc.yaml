# Each stage lists exactly the modules that it imports, so that an edit reruns no more than it
# must. tests/test_dvc_yaml.py names any that is missing.
stages:
  download:
    desc: Check every input, fetch what is missing, and list it by checksum
    cmd: python src/run.py download
    always_changed: true
    deps:
      - src/lungsound/audio/container.py
      - src/lungsound/audio/correction.py
      - src/lungsound/audio/frontend.py
      - src/lungsound/audio/frontends.py
      - src/lungsound/audio/header.py
      - src/lungsound/audio/image.py
      - src/lungsound/audio/mel.py
      - src/lungsound/audio/segments.py
      - src/lungsound/audio/spectrograms.py
      - src/lungsound/audio/tensors.py
      - src/lungsound/audio/wav2vec.py
      - src/lungsound/audio/wholeness.py
      - src/lungsound/corpora/archive.py
      - src/lungsound/corpora/cells.py
      - src/lungsound/corpora/checksums.py
      - src/lungsound/corpora/classes.py
      - src/lungsound/corpora/corpus.py
      - src/lungsound/corpora/dealing.py
      - src/lungsound/corpora/demo.py
      - src/lungsound/corpora/demo_sounds.py
      - src/lungsound/corpora/fetch.py
      - src/lungsound/corpora/folders.py
      - src/lungsound/corpora/headings.py
      - src/lungsound/corpora/icbhi.py
      - src/lungsound/corpora/icbhi_download.py
      - src/lungsound/corpora/icbhi_files.py
      - src/lungsound/corpora/icbhi_sources.py
      - src/lungsound/corpora/icbhi_text.py
      - src/lungsound/corpora/layout.py
      - src/lungsound/corpora/parts.py
      - src/lungsound/corpora/rows.py
      - src/lungsound/corpora/selection.py
      - src/lungsound/corpora/sources.py
      - src/lungsound/corpora/splits.py
      - src/lungsound/corpora/sprsound.py
      - src/lungsound/corpora/sprsound_download.py
      - src/lungsound/corpora/sprsound_files.py
      - src/lungsound/corpora/sprsound_json.py
      - src/lungsound/corpora/table.py
      - src/lungsound/corpora/table_audio.py
      - src/lungsound/corpora/table_columns.py
      - src/lungsound/corpora/table_items.py
      - src/lungsound/corpora/table_matching.py
      - src/lungsound/corpora/table_rows.py
      - src/lungsound/corpora/text.py
      - src/lungsound/corpora/workbook.py
      - src/lungsound/custom.py
      - src/lungsound/errors.py
      - src/lungsound/files.py
      - src/lungsound/models/ast.py
      - src/lungsound/models/blueprint.py
      - src/lungsound/models/checkpoint.py
      - src/lungsound/models/decision.py
      - src/lungsound/models/description.py
      - src/lungsound/models/lightcnn.py
      - src/lungsound/models/lungrn.py
      - src/lungsound/models/member.py
      - src/lungsound/models/network.py
      - src/lungsound/models/published.py
      - src/lungsound/models/resnet.py
      - src/lungsound/models/sizing.py
      - src/lungsound/models/svm.py
      - src/lungsound/models/vgg.py
      - src/lungsound/models/vote.py
      - src/lungsound/models/wavegram.py
      - src/lungsound/models/weights.py
      - src/lungsound/params
      - src/lungsound/process.py
      - src/lungsound/progress.py
      - src/lungsound/slots.py
      - src/lungsound/stages/download.py
      - src/lungsound/stages/edits.py
      - src/lungsound/stages/inputs.py
      - src/lungsound/stages/paths.py
      - src/lungsound/stages/setup.py
      - src/lungsound/stages/source.py
      - src/lungsound/training/convolution.py
      - src/lungsound/training/gpus.py
      - src/lungsound/training/hardware.py
      - src/lungsound/training/job.py
      - src/lungsound/training/losses.py
      - src/lungsound/training/mixup.py
      - src/lungsound/training/preparation.py
      - src/lungsound/training/schedules.py
      - src/lungsound/training/trial.py
      - src/lungsound/transfer/cotuning.py
      - src/lungsound/transfer/relationship.py
      - src/lungsound/transfer/stochnorm.py
      - src/run.py
    params:
      - data
      - demo
    outs:
      - data/corpus.json
      - data/weights.json

  cycles:
    desc: Decode, resample and filter each recording, and cut out its items
    cmd: python src/run.py cycles
    deps:
      - data/corpus.json
      - src/lungsound/audio/conditioning.py
      - src/lungsound/audio/container.py
      - src/lungsound/audio/decoding.py
      - src/lungsound/audio/header.py
      - src/lungsound/audio/reading.py
      - src/lungsound/audio/store.py
      - src/lungsound/audio/wholeness.py
      - src/lungsound/corpora/archive.py
      - src/lungsound/corpora/cells.py
      - src/lungsound/corpora/checksums.py
      - src/lungsound/corpora/corpus.py
      - src/lungsound/corpora/demo.py
      - src/lungsound/corpora/demo_sounds.py
      - src/lungsound/corpora/fetch.py
      - src/lungsound/corpora/folders.py
      - src/lungsound/corpora/headings.py
      - src/lungsound/corpora/icbhi.py
      - src/lungsound/corpora/icbhi_download.py
      - src/lungsound/corpora/icbhi_files.py
      - src/lungsound/corpora/icbhi_sources.py
      - src/lungsound/corpora/icbhi_text.py
      - src/lungsound/corpora/layout.py
      - src/lungsound/corpora/parts.py
      - src/lungsound/corpora/rows.py
      - src/lungsound/corpora/selection.py
      - src/lungsound/corpora/sources.py
      - src/lungsound/corpora/sprsound.py
      - src/lungsound/corpora/sprsound_download.py
      - src/lungsound/corpora/sprsound_files.py
      - src/lungsound/corpora/sprsound_json.py
      - src/lungsound/corpora/table.py
      - src/lungsound/corpora/table_audio.py
      - src/lungsound/corpora/table_columns.py
      - src/lungsound/corpora/table_items.py
      - src/lungsound/corpora/table_matching.py
      - src/lungsound/corpora/table_rows.py
      - src/lungsound/corpora/text.py
      - src/lungsound/corpora/workbook.py
      - src/lungsound/errors.py
      - src/lungsound/files.py
      - src/lungsound/params/audio.py
      - src/lungsound/params/base.py
      - src/lungsound/params/data.py
      - src/lungsound/params/reading.py
      - src/lungsound/params/rules.py
      - src/lungsound/process.py
      - src/lungsound/progress.py
      - src/lungsound/stages/cycles.py
      - src/lungsound/stages/edits.py
      - src/lungsound/stages/paths.py
      - src/lungsound/stages/source.py
      - src/run.py
    params:
      - task
      - data
      - demo
      - audio
    outs:
      - data/cycles

  split:
    desc: Give each item its role in each fold
    cmd: python src/run.py split
    deps:
      - data/cycles
      - src/lungsound/corpora/cells.py
      - src/lungsound/corpora/corpus.py
      - src/lungsound/corpora/dealing.py
      - src/lungsound/corpora/selection.py
      - src/lungsound/corpora/splits.py
      - src/lungsound/errors.py
      - src/lungsound/files.py
      - src/lungsound/params/base.py
      - src/lungsound/params/choice.py
      - src/lungsound/params/data.py
      - src/lungsound/params/reading.py
      - src/lungsound/params/rules.py
      - src/lungsound/params/split.py
      - src/lungsound/process.py
      - src/lungsound/stages/edits.py
      - src/lungsound/stages/paths.py
      - src/lungsound/stages/split.py
      - src/run.py
    params:
      - split
      - train.select
      - train.patience
    outs:
      - data/splits.csv

  calibrate:
    desc: Fit each fold's device gains on its training part
    cmd: python src/run.py calibrate
    deps:
      - data/cycles
      - data/splits.csv
      - src/lungsound/audio/correction.py
      - src/lungsound/audio/mel.py
      - src/lungsound/audio/segments.py
      - src/lungsound/audio/store.py
      - src/lungsound/corpora/cells.py
      - src/lungsound/corpora/corpus.py
      - src/lungsound/corpora/parts.py
      - src/lungsound/corpora/selection.py
      - src/lungsound/errors.py
      - src/lungsound/files.py
      - src/lungsound/params/audio.py
      - src/lungsound/params/base.py
      - src/lungsound/params/calibration.py
      - src/lungsound/params/data.py
      - src/lungsound/params/frontend.py
      - src/lungsound/params/reading.py
      - src/lungsound/params/rules.py
      - src/lungsound/params/segment.py
      - src/lungsound/process.py
      - src/lungsound/stages/calibrate.py
      - src/lungsound/stages/edits.py
      - src/lungsound/stages/items.py
      - src/lungsound/stages/paths.py
      - src/run.py
    params:
      - segment
      - frontend
      - calibration
    outs:
      - data/calibration.json

  augment:
    desc: Make the waveform copies of training items
    cmd: python src/run.py augment
    deps:
      - data/cycles
      - data/splits.csv
      - src/lungsound/audio/copies.py
      - src/lungsound/audio/store.py
      - src/lungsound/corpora/cells.py
      - src/lungsound/corpora/classes.py
      - src/lungsound/corpora/corpus.py
      - src/lungsound/corpora/parts.py
      - src/lungsound/corpora/selection.py
      - src/lungsound/errors.py
      - src/lungsound/files.py
      - src/lungsound/params/audio.py
      - src/lungsound/params/augment.py
      - src/lungsound/params/base.py
      - src/lungsound/params/data.py
      - src/lungsound/params/reading.py
      - src/lungsound/params/rules.py
      - src/lungsound/process.py
      - src/lungsound/progress.py
      - src/lungsound/stages/augment.py
      - src/lungsound/stages/edits.py
      - src/lungsound/stages/items.py
      - src/lungsound/stages/paths.py
      - src/run.py
    params:
      - augment.seed
      - augment.stretch
      - augment.volume
      - augment.noise
      - augment.pitch
      - augment.speed
      - augment.crop
      - augment.silence
      - augment.order
    outs:
      - data/augment

  train:
    desc: Train every seed and fold, and predict the test items
    cmd: python src/run.py train
    deps:
      - data/weights.json
      - data/cycles
      - data/splits.csv
      - data/calibration.json
      - data/augment
      - src/custom
      - src/lungsound/audio/band.py
      - src/lungsound/audio/frontend.py
      - src/lungsound/audio/frontends.py
      - src/lungsound/audio/image.py
      - src/lungsound/audio/mel.py
      - src/lungsound/audio/segments.py
      - src/lungsound/audio/spectrograms.py
      - src/lungsound/audio/store.py
      - src/lungsound/audio/tensors.py
      - src/lungsound/audio/wav2vec.py
      - src/lungsound/corpora/cells.py
      - src/lungsound/corpora/corpus.py
      - src/lungsound/corpora/fetch.py
      - src/lungsound/corpora/parts.py
      - src/lungsound/corpora/selection.py
      - src/lungsound/custom.py
      - src/lungsound/errors.py
      - src/lungsound/evaluation/leaks.py
      - src/lungsound/evaluation/scores.py
      - src/lungsound/evaluation/tallies.py
      - src/lungsound/executors/child.py
      - src/lungsound/executors/choice.py
      - src/lungsound/executors/cluster.py
      - src/lungsound/executors/interface.py
      - src/lungsound/executors/task.py
      - src/lungsound/files.py
      - src/lungsound/models/ast.py
      - src/lungsound/models/blueprint.py
      - src/lungsound/models/checkpoint.py
      - src/lungsound/models/decision.py
      - src/lungsound/models/description.py
      - src/lungsound/models/lightcnn.py
      - src/lungsound/models/lungrn.py
      - src/lungsound/models/member.py
      - src/lungsound/models/network.py
      - src/lungsound/models/published.py
      - src/lungsound/models/resnet.py
      - src/lungsound/models/saved.py
      - src/lungsound/models/sizing.py
      - src/lungsound/models/svm.py
      - src/lungsound/models/vgg.py
      - src/lungsound/models/vote.py
      - src/lungsound/models/wavegram.py
      - src/lungsound/models/weights.py
      - src/lungsound/params/audio.py
      - src/lungsound/params/augment.py
      - src/lungsound/params/base.py
      - src/lungsound/params/calibration.py
      - src/lungsound/params/choice.py
      - src/lungsound/params/combining.py
      - src/lungsound/params/compute.py
      - src/lungsound/params/data.py
      - src/lungsound/params/decision.py
      - src/lungsound/params/frontend.py
      - src/lungsound/params/model.py
      - src/lungsound/params/reading.py
      - src/lungsound/params/rules.py
      - src/lungsound/params/segment.py
      - src/lungsound/params/split.py
      - src/lungsound/params/train.py
      - src/lungsound/params/transfer.py
      - src/lungsound/process.py
      - src/lungsound/progress.py
      - src/lungsound/slots.py
      - src/lungsound/stages/edits.py
      - src/lungsound/stages/folds.py
      - src/lungsound/stages/gathering.py
      - src/lungsound/stages/items.py
      - src/lungsound/stages/job.py
      - src/lungsound/stages/paths.py
      - src/lungsound/stages/setup.py
      - src/lungsound/stages/train.py
      - src/lungsound/training/background.py
      - src/lungsound/training/checkpoints.py
      - src/lungsound/training/convolution.py
      - src/lungsound/training/epochs.py
      - src/lungsound/training/fingerprint.py
      - src/lungsound/training/frozen.py
      - src/lungsound/training/gpus.py
      - src/lungsound/training/hardware.py
      - src/lungsound/training/held_out.py
      - src/lungsound/training/job.py
      - src/lungsound/training/keeping.py
      - src/lungsound/training/loop.py
      - src/lungsound/training/losses.py
      - src/lungsound/training/memory.py
      - src/lungsound/training/mixup.py
      - src/lungsound/training/optimizers.py
      - src/lungsound/training/preparation.py
      - src/lungsound/training/prior.py
      - src/lungsound/training/schedules.py
      - src/lungsound/training/trainer.py
      - src/lungsound/transfer/cotuning.py
      - src/lungsound/transfer/relationship.py
      - src/lungsound/transfer/stochnorm.py
      - src/run.py
    params:
      - method
      - seeds
      - split.protocol
      - segment
      - frontend
      - augment.draw
      - augment.vtlp
      - augment.flip
      - augment.roll
      - augment.mask
      - augment.background
      - augment.mixup
      - model
      - cotuning
      - stochnorm
      - train
      - decision
    outs:
      - data/model
      - data/predictions.csv
      - data/training

  evaluate:
    desc: Score, plot and report
    cmd: python src/run.py evaluate
    deps:
      - data/cycles
      - data/splits.csv
      - data/calibration.json
      - data/predictions.csv
      - data/training
      - src/lungsound/corpora/cells.py
      - src/lungsound/corpora/corpus.py
      - src/lungsound/corpora/parts.py
      - src/lungsound/corpora/selection.py
      - src/lungsound/errors.py
      - src/lungsound/evaluation/audit.py
      - src/lungsound/evaluation/figures.py
      - src/lungsound/evaluation/intervals.py
      - src/lungsound/evaluation/leaks.py
      - src/lungsound/evaluation/plot_data.py
      - src/lungsound/evaluation/report.html.j2
      - src/lungsound/evaluation/report.py
      - src/lungsound/evaluation/scores.py
      - src/lungsound/evaluation/style.py
      - src/lungsound/evaluation/subgroups.py
      - src/lungsound/evaluation/summary.py
      - src/lungsound/evaluation/tallies.py
      - src/lungsound/evaluation/templates.py
      - src/lungsound/evaluation/trivial.py
      - src/lungsound/files.py
      - src/lungsound/models/vote.py
      - src/lungsound/params/audio.py
      - src/lungsound/params/base.py
      - src/lungsound/params/data.py
      - src/lungsound/params/evaluate.py
      - src/lungsound/params/reading.py
      - src/lungsound/params/rules.py
      - src/lungsound/process.py
      - src/lungsound/stages/edits.py
      - src/lungsound/stages/evaluate.py
      - src/lungsound/stages/items.py
      - src/lungsound/stages/paths.py
      - src/run.py
    params:
      - method
      - task
      - seeds
      - data
      - demo
      - audio
      - split
      - segment
      - frontend
      - calibration
      - augment
      - model
      - cotuning
      - stochnorm
      - train
      - decision
      - evaluate
    outs:
      - plots/report.html
      - metrics/details.json: {cache: false}
      - plots/confusion.csv: {cache: false}
      - plots/curves.csv: {cache: false}
      - plots/roc.csv: {cache: false}
      - plots/spectra.csv: {cache: false}
      - plots/confusion.png: {cache: false}
      - plots/curves.png: {cache: false}
      - plots/roc.png: {cache: false}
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
  - plots/spectra.png
  - plots/tsne.png
