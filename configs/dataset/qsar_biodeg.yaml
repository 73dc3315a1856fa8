# Whether a molecule is biodegradable. Credit: Mansouri et al.
name: qsar_biodeg
_target_: experiments.data.sources.Arff
url: https://raw.githubusercontent.com/lpfgarcia/ucipp/7a6f2986d7f759c92f6643cbee7c0ffa97768fe7/uci/qsar-biodegradation.arff
sha256: "959bdf9d436405525d63b01c85d8d5f6f9d5f8ff90f9b1d163ef8b5d7255722c"
