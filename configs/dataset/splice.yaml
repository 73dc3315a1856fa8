# Splice junctions in DNA. Credit: Towell, Noordewier, Shavlik 1991.
name: splice
_target_: experiments.data.sources.LetterSequences
url: https://archive.ics.uci.edu/ml/machine-learning-databases/molecular-biology/splice-junction-gene-sequences/splice.data
sha256: "ebbae10c85d3c285e2a2489a37e42bc2ee8d91d15005e391a9962fa3389a114f"
mirrors:
  - https://www.inf.u-szeged.hu/~tothl/gepitan/uci%20repository/molecular-biology/splice-junction-gene-sequences/splice.data
