# Days of high ozone, from the weather. Credit: Zhang, Fan, Yuan.
name: ozone_8hr
_target_: experiments.data.sources.Arff
url: https://raw.githubusercontent.com/lpfgarcia/ucipp/7a6f2986d7f759c92f6643cbee7c0ffa97768fe7/uci/ozone-eighthr.arff
sha256: "2d5cd15a541f72a46ececf2332e611944752cce78a79d1a3311bec8fbb51d10e"
