# Liver disease, from blood tests. Credit: Ramana, Babu, Venkateswarlu.
name: ilpd
_target_: experiments.data.sources.Arff
url: https://raw.githubusercontent.com/lpfgarcia/ucipp/7a6f2986d7f759c92f6643cbee7c0ffa97768fe7/uci/indian-liver-patient.arff
sha256: "62b65e434ad612e1fa4cbd34888811f5f89d39e3f2744de5bd2a6a77b9926ddd"
