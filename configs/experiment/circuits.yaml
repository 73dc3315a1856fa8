# @package _global_
# Ours: what shots, depolarising noise and a short register do to ball generation.
grids:
  exact_circuit:
    dataset: ${suites.real}
    model: [qgb, qgb_circuit]
  shots:
    model: qgb_circuit
    model.kernel.shots: [1, 10, 100, 1000]
    <<: &simulated
      dataset: [breastcancer, ionosphere, wine]
      model.similarity_threshold: [0.3, 0.8]
      score_probabilities: false
      study: circuits
  depolarizing:
    model: qgb_circuit
    model.kernel.depolarizing: [0.0, 0.05, 0.1, 0.2, 0.3]
    <<: *simulated
  bits:
    model: qgb_comparator
    model.kernel.bits: [2, 3, 4, 5, 6]
    <<: *simulated
  fidelity_resources:
    model: qgb_circuit
    <<: &counted
      dataset: [breastcancer, wine]
      seeds: [42]
      probe: experiments.probes.circuit_resources
      study: resources
  comparator_resources:
    model: qgb_comparator
    model.kernel.bits: [2, 3, 4, 5, 6]
    <<: *counted
