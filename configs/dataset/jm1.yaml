# Defects in software modules. Credit: NASA Metrics Data Program (via Shepperd et al.).
name: jm1
_target_: experiments.data.sources.Arff
url: https://raw.githubusercontent.com/klainfo/NASADefectDataset/9a25ad697a4f3177ea541392e9ed21005d5f7aa1/OriginalData/MDP/JM1.arff
sha256: "2ae91898962e1b517978b453c0c1146322ef9f879f5fecbe9e6e395013dd6e6f"
