# HNSW with a beam narrow enough for hundreds of thousands of queries.
defaults: [hnsw, _self_]

name: hnsw_large
ef: 100
note: HNSW searches with ef = 100, against 500 on the small datasets.
