# The age of abalones, in three bands. Credit: Nash et al., donor Sam Waugh.
name: abalone
_target_: experiments.data.sources.Arff
url: https://raw.githubusercontent.com/lpfgarcia/ucipp/7a6f2986d7f759c92f6643cbee7c0ffa97768fe7/uci/abalone-3class.arff
sha256: "8912b2f37044d3d73433e9a501c2ac2caecd65f2cbd8988abc89cb56dbb01d70"
