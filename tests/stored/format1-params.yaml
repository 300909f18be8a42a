method: vanilla  # vanilla, cotuning, stochnorm or cotuning_stochnorm
task:  # such as cycles2, disease3 or records4; empty for the corpus's main task
seeds: [0]  # one network for each seed and fold

data:
  name: demo  # demo (synthetic), icbhi, sprsound, or table (your own study)
  path:  # a folder, zip or table that you have; empty to download
  audio:  # for a table: the folder of its audio; empty for the table's own
  normal:  # for a table: the label that counts as normal; empty for normal or healthy
  columns:  # for a table: headings that are not recognised, as ['label = GOLD stage']
  pattern:  # for a table: where the patient's id is in a file's path, as '^rec(\d+)_'
  encoding:  # for a table that is not Unicode: its code page; empty for cp1252
  keep:  # conditions on items, as ['age >= 18', 'device = Meditron | Litt3200']
  drop:  # labels to leave out
  merge:  # labels to join, as ['severe = COPD3 | COPD4']

demo:
  patients: 35  # each has 18 cycles
  seed: 0  # of the generated sounds

audio:
  rate: 4000  # Hz; every recording is resampled to it
  highpass: 125  # Hz; empty for none
  lowpass:  # Hz; empty for none
  filter: butterworth  # butterworth or bessel
  order: 8  # 6 dB an octave for each
  normalize: rms  # rms gives every recording one level after filtering; none keeps its own

split:
  protocol: official  # official, patient_folds, train_folds (for tuning) or random (leaky)
  folds: 5  # for every protocol but official
  holdout:  # share tested in one hold-out, in place of folds
  stratify: label  # columns to balance, such as [label, sex, age]; empty for none
  validation: 0.2  # share of the training patients held out
  seed: 0  # of the folds and the validation patients

segment:
  seconds: 4  # length of the network's input, or its most
  fit: reflect  # for a short item: reflect, repeat, zero or resize
  multiple:  # seconds; pads a short item only to a multiple of it; empty for a whole segment
  long: split  # for a long item: split (its segments vote) or truncate
  overlap: 0  # share of a segment that the next one repeats
  min_tail: 1  # seconds; a long item's last piece is dropped if shorter

frontend:
  name: logmel  # logmel, stft, kaldi, wav2vec or waveform
  options: {}  # for that front end, as {window: hamming}
  weights:  # for wav2vec: a hub id, a file, or none
  n_fft: 256  # window, in samples
  hop: 128  # samples between windows
  mels: 48  # number of mel filters
  fmin: 125  # Hz
  fmax: 1900  # Hz; empty for half of audio.rate
  size:  # [bands, frames] to resize to; empty for none
  normalize: segment  # a z-score for each segment, or for the training part (training); bands; minmax; none
  colormap:  # viridis, magma or jet for a colour image; empty for grey
  scale: 1  # enlarges the image by this factor

calibration:
  reference: all  # none, all, or a list of devices
  max_gain_db: 20  # bound on each gain, up and down

augment:
  draw: random  # random keeps an epoch at the corpus's size; patients evens out theirs; all multiplies it out
  seed: 0  # of the waveform copies
  order: fixed  # of a copy's effects: fixed or random
  stretch:
    classes: minority  # minority, abnormal, all, none, or a list
    factor: [0.9, 1.1]  # of the tempo
  volume:
    probability: 0.05  # 0 switches any effect off
    factor: [0.5, 2.0]  # of the amplitude
  noise:
    probability: 0.05  # white noise
    snr_db: [20, 40]  # signal over noise
  pitch:
    probability: 0.05  # same length, other pitch
    semitones: [-1, 1]  # of the shift
  speed:
    probability: 0.05  # same pitch, other length
    factor: [0.9, 1.1]  # of the tempo
  crop:
    probability: 0.0  # cuts a stretch out
    share: 0.1  # of the item
  silence:
    probability: 0.0  # mutes a stretch
    share: 0.1  # of the item
  vtlp:
    probability: 0.5  # warps the mel filter bank
    factor: [0.9, 1.1]  # alpha
    knee: [0.4, 0.475]  # F_hi, as a share of half of audio.rate
  flip:
    probability: 0.1  # reverses the frequency axis
  roll:
    probability: 1.0  # shifts a segment round in time
  mask:
    probability: 0.0  # hides two stripes of bands and two of frames
    width: 0.14  # widest stripe, as a share of its axis
  background:
    probability: 0.0  # lays a normal segment underneath
    snr_db: [3, 20]  # the segment over its background
  mixup:
    name: none  # none, random or class_pairs
    options: {}  # as {alpha: 0.2, differ_in: sex}

model:
  backbone: resnet18  # one of ten in docs/recipes.md, or module:factory in src/custom/
  options: {}  # for the backbone, as {width: 32}
  weights: timm/{backbone}.a1_in1k  # a hub id, torchvision, audioset, a file, a trained model, or none
  dropout: 0.0  # before the head
  head: linear  # linear, or svm on the frozen backbone
  keep: all  # members saved in data/model: all or first

cotuning:
  weight: 0.3  # lambda, on the source head's loss
  relationship: direct  # direct or reverse
  temperature:  # divides the source logits; empty for a trained model's fitted one, or else 1

stochnorm:
  p: 0.5  # a channel's chance of batch statistics
  momentum: 0.1  # update rate of the moving statistics

train:
  epochs: 10  # passes over the training part
  batch_size: 32  # segments
  loss: cross_entropy  # cross_entropy, bce, or module:factory in src/custom/
  loss_options: {}  # for the loss, as {class_weights: inverse_sqrt}
  optimizer: adamw  # sgd, adam or adamw
  lr: 0.002  # of the backbone and the source head
  head_lr_factor: 1  # the new head learns at lr times this
  momentum: 0.9  # SGD's momentum, or Adam's first beta
  weight_decay: 0.05  # decoupled in adamw, an L2 penalty otherwise
  schedule: cosine  # cosine, constant, step or restarts
  schedule_options: {}  # as {epochs: 50, factor: 0.1} or {cycles: 4}
  warmup: 0.1  # share of the steps over which the rate rises
  select: validation  # epoch kept: the best on validation, last, snapshots, or test (leaky)
  monitor: as  # what makes an epoch the best: as or loss
  patience:  # stop this many epochs after the best; empty for never
  precision: fp32  # fp32, bf16, or auto for the fastest

decision:
  rule: as  # as: normal and abnormal weigh alike, as they do in AS; or likeliest
  context: 0.5  # share of a cycle's probabilities that comes from those around it

evaluate:
  resamples: 2000  # of patients, for the 95% interval
  seed: 0  # of those, and of t-SNE

compute:
  device: auto  # auto, cpu, cuda or mps
  threads:  # of each job; empty to share out the cores
  workers: 1  # jobs at once on this machine, or gpus for one on each; over 1 needs Dask
  scheduler:  # a Dask scheduler's address, to train on its workers instead
  checkpoints_gb: 10  # cap on what is kept to resume and reuse jobs; 0 keeps nothing
