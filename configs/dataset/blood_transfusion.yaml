# Whether a donor gave blood again. Credit: I-Cheng Yeh.
name: blood_transfusion
_target_: experiments.data.sources.Arff
url: https://raw.githubusercontent.com/lpfgarcia/ucipp/7a6f2986d7f759c92f6643cbee7c0ffa97768fe7/uci/blood-transfusion-service.arff
sha256: "ee1304cac4a650ac31afe7395a100536a165f935bbe718a4643757c1a842316a"
