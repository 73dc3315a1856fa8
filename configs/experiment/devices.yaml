# @package _global_
# Ours: ball generation on the calibration snapshots of two real machines. No hardware is used.
grids:
  snapshots:
    model: qgb_qiskit
    model.kernel.backend: &machines [FakeManilaV2, FakeSherbrooke]
    <<: &small
      dataset: [breastcancer, ionosphere, wine]
      model.similarity_threshold: [0.3, 0.8]
      score_probabilities: false
      study: devices
  noiseless:
    model: qgb
    <<: *small
  device_costs:
    dataset: [breastcancer, wine]
    model: qgb_qiskit
    model.kernel.backend: *machines
    seeds: [42]
    probe: experiments.probes.device_costs
    study: device_costs
