# Control: qgb_iqp without its entangling gates.
defaults: [qgb_iqp, _self_]

name: qgb_iqp_separable
kernel:
  circuit:
    pattern: []
