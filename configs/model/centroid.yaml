# Control: the nearest class mean, with no LDA.
name: centroid
_target_: sklearn.neighbors.NearestCentroid
