# By the name that a setting, a corpus or a method has. Each is [in the text, in the list].
icbhi:
  - Rocha et al., 2019
  - Rocha BM et al. (2019). An open access database for the evaluation of respiratory sound classification algorithms. Physiological Measurement 40, 035001.
sprsound:
  - Zhang et al., 2022
  - "Zhang Q et al. (2022). SPRSound: open-source SJTU paediatric respiratory sound database. IEEE Transactions on Biomedical Circuits and Systems 16(5), 867-881."
kauh:
  - Fraiwan et al., 2021
  - Fraiwan M, Fraiwan L, Khassawneh B, Ibnian A (2021). A dataset of lung sounds recorded from the chest wall using an electronic stethoscope. Data in Brief 35, 106913.
hf-lung:
  - Hsu et al., 2021
  - Hsu FS et al. (2021). Benchmarking of eight recurrent neural network variants for breath phase and adventitious sound detection on a self-developed open-access lung sound database, HF_Lung_V1. PLoS ONE 16(7), e0254134.
resnet:
  - He et al., 2016
  - He K, Zhang X, Ren S, Sun J (2016). Deep residual learning for image recognition. IEEE Conference on Computer Vision and Pattern Recognition, 770-778.
vgg:
  - Simonyan and Zisserman, 2015
  - Simonyan K, Zisserman A (2015). Very deep convolutional networks for large-scale image recognition. International Conference on Learning Representations.
alexnet:
  - Krizhevsky et al., 2012
  - Krizhevsky A, Sutskever I, Hinton GE (2012). ImageNet classification with deep convolutional neural networks. Advances in Neural Information Processing Systems 25.
lightcnn:
  - Chen et al., 2022
  - Chen Z, Wang H, Yeh CH, Liu X (2022). Classify respiratory abnormality in lung sounds using STFT and a fine-tuned ResNet18 network. IEEE Biomedical Circuits and Systems Conference.
lungrn:
  - Ma et al., 2020
  - "Ma Y, Xu X, Li Y (2020). LungRN+NL: an improved adventitious lung sound classification using non-local block ResNet neural network with mixup data augmentation. Interspeech, 2902-2906."
ast:
  - Gong et al., 2021
  - "Gong Y, Chung YA, Glass J (2021). AST: audio spectrogram transformer. Interspeech, 571-575."
wavegram_cnn:
  - Kong et al., 2020
  - "Kong Q et al. (2020). PANNs: large-scale pretrained audio neural networks for audio pattern recognition. IEEE/ACM Transactions on Audio, Speech, and Language Processing 28, 2880-2894."
wav2vec:
  - Baevski et al., 2020
  - "Baevski A, Zhou H, Mohamed A, Auli M (2020). wav2vec 2.0: a framework for self-supervised learning of speech representations. Advances in Neural Information Processing Systems 33."
whisper:
  - Radford et al., 2023
  - Radford A et al. (2023). Robust speech recognition via large-scale weak supervision. International Conference on Machine Learning.
clap:
  - Wu et al., 2023
  - Wu Y et al. (2023). Large-scale contrastive language-audio pretraining with feature fusion and keyword-to-caption augmentation. IEEE International Conference on Acoustics, Speech and Signal Processing.
cotuning:
  - You et al., 2020
  - You K, Kou Z, Long M, Wang J (2020). Co-tuning for transfer learning. Advances in Neural Information Processing Systems 33.
stochnorm:
  - Kou et al., 2020
  - Kou Z, You K, Long M, Wang J (2020). Stochastic normalization. Advances in Neural Information Processing Systems 33.
spectrum_correction:
  - Nguyen and Pernkopf, 2022
  - Nguyen T, Pernkopf F (2022). Lung sound classification using co-tuning and stochastic normalization. IEEE Transactions on Biomedical Engineering 69(9), 2872-2882.
vtlp:
  - Jaitly and Hinton, 2013
  - Jaitly N, Hinton GE (2013). Vocal tract length perturbation (VTLP) improves speech recognition. ICML Workshop on Deep Learning for Audio, Speech and Language.
mask:
  - Park et al., 2019
  - "Park DS et al. (2019). SpecAugment: a simple data augmentation method for automatic speech recognition. Interspeech, 2613-2617."
mixup:
  - Zhang et al., 2018
  - "Zhang H, Cisse M, Dauphin YN, Lopez-Paz D (2018). mixup: beyond empirical risk minimization. International Conference on Learning Representations."
adamw:
  - Loshchilov and Hutter, 2019
  - Loshchilov I, Hutter F (2019). Decoupled weight decay regularization. International Conference on Learning Representations.
muon:
  - Jordan et al., 2024
  - "Jordan K et al. (2024). Muon: an optimizer for hidden layers in neural networks. https://kellerjordan.github.io/posts/muon/"
adam:
  - Kingma and Ba, 2015
  - "Kingma DP, Ba J (2015). Adam: a method for stochastic optimization. International Conference on Learning Representations."
events:
  - Mesaros et al., 2016
  - Mesaros A, Heittola T, Virtanen T (2016). Metrics for polyphonic sound event detection. Applied Sciences 6(6), 162.
bootstrap:
  - Rubin, 1981
  - Rubin DB (1981). The Bayesian bootstrap. The Annals of Statistics 9(1), 130-134.
