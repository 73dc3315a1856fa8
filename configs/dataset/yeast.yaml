# Where proteins lie in a yeast cell. Credit: Kenta Nakai.
name: yeast
_target_: experiments.data.sources.Arff
url: https://raw.githubusercontent.com/lpfgarcia/ucipp/7a6f2986d7f759c92f6643cbee7c0ffa97768fe7/uci/yeast.arff
sha256: "fd7ae3c9cddba7615d1c9342a9ba4f5ae3df1bc07c4f40f72773ec84accf71c1"
