about: Ours, to fine-tune the audio encoder of the Hugging Face hub that model.weights names.
params:
  audio: {rate: 16000}  # the model's own takes its place
  segment: {seconds: 8, multiple: 0.5}
  frontend: {name: processor, n_fft: 512, hop: 256, fmax: null, normalize: none}
  calibration: {reference: none}
  augment:
    volume: {probability: 0}
    noise: {probability: 0}
    pitch: {probability: 0}
    speed: {probability: 0}
    vtlp: {probability: 0}
    roll: {probability: 0}
    mask: {width: 0.08}
  model: {backbone: hub, weights: openai/whisper-tiny}
  train: {epochs: 6, batch_size: 16, lr: 0.00005, head_lr_factor: 20, precision: auto}
