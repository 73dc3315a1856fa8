# Hazardous shifts in a coal mine. Credit: Sikora, Wrobel 2010.
name: seismic_bumps
_target_: experiments.data.sources.Arff
url: https://raw.githubusercontent.com/lpfgarcia/ucipp/7a6f2986d7f759c92f6643cbee7c0ffa97768fe7/uci/seismic-bumps.arff
sha256: "bd021ea6b17d30f6be80d01cda53982fcc2f4e494c7d5d750f80ddaf8eb49271"
