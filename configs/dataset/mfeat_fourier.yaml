# Handwritten digits, as Fourier coefficients. Credit: Robert Duin.
name: mfeat_fourier
_target_: experiments.data.sources.Arff
url: https://raw.githubusercontent.com/lpfgarcia/ucipp/7a6f2986d7f759c92f6643cbee7c0ffa97768fe7/uci/mfeat-fourier.arff
sha256: "1c98eb52401093d1e3cba3d82d2a6040a1eff473e6d62c572c266db434b34b2a"
