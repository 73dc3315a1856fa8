# Three classes in two columns, which make two qubits and so can be drawn.
name: blobs
_target_: experiments.data.sources.FromFunction
function: sklearn.datasets.make_blobs
n_samples: 600
centers: [[0, 0], [3, 0.5], [1.2, 2.8]]
random_state: 42
