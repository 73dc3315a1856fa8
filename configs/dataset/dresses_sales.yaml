# Whether a dress is recommended. Credit: M. Usman, A. Ahmed 2014.
name: dresses_sales
_target_: experiments.data.sources.Arff
url: https://raw.githubusercontent.com/lpfgarcia/ucipp/7a6f2986d7f759c92f6643cbee7c0ffa97768fe7/uci/dresses-sales.arff
sha256: "4332244d723795a75156a615a2f04269b0723b02f0f629c3c92a4bef3fbe36d6"
