# Most people change only the dozen keys down to the next comment, and sometimes the first key of
# each of the three sections after it. docs/params.md lists the values that every key allows.
method: vanilla  # the transfer method: vanilla, cotuning, stochnorm, cotuning_stochnorm, or your own
task:  # what to classify, such as cycles2, disease3 or records4, or detection to find events; empty for the corpus's main task
seeds: [0]  # one network is trained for each seed and fold, and scores are means over the seeds
data:
  name: demo  # the corpus: demo (synthetic), icbhi, sprsound, kauh, hf-lung, or table for your own study
  path:  # a folder, zip, table or label file that you have; empty to download the corpus
  also:  # further corpora, tables or unlabelled folders that only train, as in ['sprsound = PATH']
  year:  # the year of SPRSound's test set; empty for the official one of 2022
  corrections:  # a CSV file of corrected labels, as `lungsound review` saves it; empty for none
  audio:  # the folder of a table's audio; empty if it is the table's own folder
  normal:  # the label in a table that counts as normal; empty if that is normal or healthy
  columns:  # which of a table's headings is which column, as in ['label = GOLD stage']
  pattern:  # where a file's path holds the patient's id, as in '{patient}_{site}'
  encoding:  # the code page of a table that is not Unicode; empty for cp1252
  faults: stop  # whether a faulty row of a table or label file stops the run; skip leaves it out, with a warning
  keep:  # conditions that items must meet, as in ['age >= 18', 'device = Meditron | Litt3200']
  drop:  # labels to leave out
  merge:  # labels to join, as in ['severe = COPD3 | COPD4']

# The rest suits most data as it stands. `lungsound use` sets many of these keys at once.
split:
  protocol: official  # the corpus's own split, folds of all patients, folds of the training part (for tuning), a fold for each stethoscope, or random folds of items (leaky)
  part: all  # train holds any folds to the official training part, for tuning
  folds: 5  # the number of folds, for every protocol but official and device_folds
  holdout:  # the share that is tested in a single hold-out; empty to use folds
  stratify: label  # columns that all parts get alike, such as [label, sex, age]; numbers count by quartile
  validation: auto  # the share of training patients held out, up to 0.5; auto is 0.2 if they choose the epoch, and else 0
  seed: 0  # the seed of the folds and of the validation patients

model:
  backbone: resnet18  # the network that turns a spectrogram into features
  options: {}  # the backbone's options, as in {width: 32}
  weights: timm/{backbone}.tv_in1k  # a Hugging Face hub id, torchvision, audioset, a file, a trained model's folder, pretrained, or none
  adapt: false  # true goes on from the trained model in weights, with its head and its settings for audio, front end and backbone
  freeze: 0  # the share of the backbone's layers, from the first, that stay as they are; 1 trains the head alone
  dropout: 0.0  # the share of features that is dropped before the head
  head: linear  # a linear layer, or a cubic SVM on the frozen backbone, which has no epochs
  keep: all  # data/model keeps the networks of all seeds and folds, the first, or (refit) one more that trains on all patients

train:
  epochs: 8  # the number of passes over the training part
  batch_size: 32  # the number of segments in a step
  loss: cross_entropy  # the loss of the task's head; bce has a sigmoid for each class
  loss_options: {}  # the loss's options, as in {class_weights: inverse_sqrt}
  method_options: {}  # the options of a transfer method of your own
  optimizer: adamw  # the optimiser
  lr: 0.0005  # the learning rate of the backbone and of co-tuning's source head
  head_lr_factor: 1  # the new head learns at lr times this factor
  momentum: 0.9  # SGD's momentum, or Adam's first beta
  weight_decay: 0.05  # decoupled in adamw and muon, and an L2 penalty in the others
  schedule: cosine  # how the learning rate falls after the warm-up
  schedule_options: {}  # the schedule's options, as in {epochs: 50, factor: 0.1} or {cycles: 4}
  warmup: 0.1  # the share of the steps over which the learning rate rises
  select: last  # the epoch to keep: the best on validation, the last, the last of each restart (snapshots), or the best on test (leaky)
  monitor: as  # what makes an epoch the best: its average score (AS) or its loss
  patience:  # training stops this many epochs after the best one; empty for never
  precision: fp32  # auto takes bf16 where the hardware has it; test items are always predicted in fp32
  consistency: 0  # the weight of a detector's loss for answering two augmented copies of a crop differently; 0 for one copy
  screen_steps: 0  # the steps for which a screen is trained, which turns away speech, music and noise; 0 for none
  breath_steps: 0  # the steps for which a breath finder is trained on marked cycles, under detection; 0 for none

demo:
  patients: 35  # the number of synthetic patients, each with 18 cycles
  seed: 0  # the seed of the generated sounds

audio:
  rate: 4000  # every recording is resampled to this rate, in Hz
  highpass: 50  # the lower edge of the band filter, in Hz; empty for none
  lowpass:  # the upper edge of the band filter, in Hz; empty for none
  filter: butterworth  # the kind of band filter, which is 3 dB down at each edge
  order: 4  # each order makes an edge 6 dB an octave steeper
  normalize: rms  # rms brings every recording to one level after filtering; none keeps its own level

segment:
  seconds: 8  # the greatest length of the network's input
  fit: reflect  # how a short item is padded; recording takes the sound around it, and resize keeps any item whole and stretches its spectrogram
  multiple: auto  # a short item is padded to a multiple of so many seconds; auto is 1 where the parts allow it; empty pads to a whole segment
  long: split  # a long item is split into segments that vote, or truncated
  overlap: 0  # the share of a segment that the next one repeats
  min_tail: 1  # a long item's last piece is dropped if it has fewer seconds

frontend:
  name: logmel  # the front end, which turns a segment into the network's input
  options: {}  # the front end's options, as in {window: hamming}
  weights:  # the weights of wav2vec: a hub id, a file, or none; empty for other front ends
  n_fft: 128  # the length of a window, in samples
  hop: 64  # the step between windows, in samples
  mels: 40  # the number of mel filters
  fmin: 50  # the lowest frequency, in Hz
  fmax: 1200  # the highest frequency, in Hz; empty for half of audio.rate
  size:  # the [bands, frames] that a spectrogram is resized to; empty for no resizing
  normalize: bands  # bands takes out each band's level; segment and training are z-scores over those; minmax scales to 0 to 1
  band_share: 0.9  # the share of each band's level that bands takes out; 1 also cancels spectrum correction
  colormap:  # the colours of the spectrogram; empty for grey
  scale: 1  # the factor by which the spectrogram is enlarged

calibration:
  reference: all  # the devices whose mean spectrum all are corrected to: all, a list, or none for no correction
  max_gain_db: 20  # the bound on each gain, up and down
  smoothing_hz: 60  # the width over which gains are smoothed; 0 for the paper's formula
  shrinkage: 5  # a device with this many patients gets half of its gains in dB; 0 for the paper's formula

augment:
  draw: patients  # random draws an epoch of the training part's size; patients also evens out their shares; balanced also gives normal and abnormal half each; all takes every copy and variant
  seed: 0  # the seed of the waveform copies, which the keys down to silence make
  order: fixed  # the order of a copy's effects: as listed here, or random
  stretch:
    classes: none  # the classes that get a time-stretched copy: a list, none, all, abnormal, or minority (under half of the largest)
    factor: [0.9, 1.1]  # the range of the tempo
  volume:
    probability: 0.05  # the chance of scaling the amplitude; 0 switches any effect off
    factor: [0.5, 2.0]  # the range of the scale, which normalising by segment or bands undoes
  noise:
    probability: 0.05  # the chance of adding white noise
    snr_db: [20, 40]  # the range of the signal's level over the noise
  pitch:
    probability: 0.05  # the chance of shifting the pitch
    semitones: [-1, 1]  # the range of the shift
  speed:
    probability: 0.05  # the chance of changing the tempo
    factor: [0.9, 1.1]  # the range of the tempo
  crop:
    probability: 0.0  # the chance of cutting a stretch out
    share: 0.1  # the share of the item that is cut out
  silence:
    probability: 0.0  # the chance of muting a stretch
    share: 0.1  # the share of the item that is muted
  vtlp:
    probability: 1.0  # the chance of warping the mel filter bank (vocal tract length perturbation)
    factor: [0.85, 1.18]  # the range of the warp, alpha
    knee: [0.7, 0.8]  # the range of the warp's knee, as a share of half of audio.rate
  flip:
    probability: 0.0  # the chance of reversing the frequency axis
  roll:
    probability: 1.0  # the chance of shifting a segment round in time
  mask:
    probability: 1.0  # the chance of hiding two stripes of bands and two of frames
    width: 0.14  # the widest stripe, as a share of its axis
  background:
    probability: 0.8  # the chance of laying a normal training segment underneath
    snr_db: [3, 20]  # the range of the segment's level over that background
  clicks:
    probability: 0.0  # the chance of adding stray clicks, which change no label
  stethoscope:
    probability: 0.0  # the chance of a random frequency response, perhaps with hiss and taps
  playback:
    probability: 0.0  # the chance of playing a batch faster or slower, which moves its pitch too
    factor: [0.8, 1.25]  # the range of the speed
  synthetic:
    probability: 0.0  # the chance that a segment's normal breaths get synthetic crackles or a wheeze, and that label
  mixup:
    name: none  # random blends each segment with another; class_pairs adds blends of abnormal ones to the batch
    options: {}  # mixup's options, as in {alpha: 0.2, differ_in: sex}

cotuning:
  weight: 0.3  # lambda, the weight of the source head's loss
  relationship: direct  # how the relationship between source and target classes is learnt
  temperature:  # the source logits are divided by it; empty for a trained model's fitted one, or else 1

stochnorm:
  p: 0.5  # a channel's chance of taking batch statistics
  momentum: 0.1  # the update rate of the moving statistics

decision:
  rule: as  # as weighs normal and abnormal alike, as the average score does; likeliest takes the network's word
  context: 0.5  # the share of a cycle's probabilities that comes from the cycles around it
  normal_weight: 1.0  # the probability of normal is multiplied by it; over 1 trades sensitivity for specificity
  calibrate: false  # true fits a detector's probabilities and threshold to the whole recordings of the validation patients

evaluate:
  resamples: 2000  # how often patients are resampled for the 95% interval
  seed: 0  # the seed of that resampling and of t-SNE

compute:
  device: auto  # where training runs; no key of this section reruns a stage
  threads:  # the threads of each job; empty to share out the cores
  workers: 1  # the number of jobs at once, up to 256, or gpus for one on each GPU
  scheduler:  # the address of a Dask scheduler whose workers train instead; empty for this machine
  checkpoints_gb: 10  # the cap on what is kept to resume and reuse jobs; 0 keeps nothing
