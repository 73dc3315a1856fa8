# Defects in the modules of flight software. Credit: NASA Metrics Data Program, via Shepperd et al.
name: pc1
_target_: experiments.data.sources.Arff
url: https://raw.githubusercontent.com/klainfo/NASADefectDataset/9a25ad697a4f3177ea541392e9ed21005d5f7aa1/OriginalData/MDP/PC1.arff
sha256: "118f87880ea3f1095cb128ddf5ed0efa6e8291bf55bf68df680f79e06cef3925"
