# Defects in the modules of other flight software. Credit: NASA Metrics Data Program, via Shepperd et al.
name: pc4
_target_: experiments.data.sources.Arff
url: https://raw.githubusercontent.com/klainfo/NASADefectDataset/9a25ad697a4f3177ea541392e9ed21005d5f7aa1/OriginalData/MDP/PC4.arff
sha256: "0915ae6cfc20dcb4a306b28fe28e056e4d827e5add8a12e3819c873af512c693"
