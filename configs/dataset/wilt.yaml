# Diseased trees in satellite pictures. Credit: Brian Johnson.
name: wilt
_target_: experiments.data.sources.Arff
url: https://raw.githubusercontent.com/lpfgarcia/ucipp/7a6f2986d7f759c92f6643cbee7c0ffa97768fe7/uci/wilt.arff
sha256: "25ef7fb1f56822809a7ae5a8a8691e2da4694f84da41560c3c3cc320d4169d69"
