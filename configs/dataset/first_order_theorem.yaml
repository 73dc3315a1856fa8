# Which heuristic proves a theorem soonest. Credit: UCI, doi 10.24432/C5RC9X.
name: first_order_theorem
_target_: experiments.data.sources.Arff
url: https://raw.githubusercontent.com/lpfgarcia/ucipp/7a6f2986d7f759c92f6643cbee7c0ffa97768fe7/uci/first-order-theorem.arff
sha256: "8ada14230e4df0a3eb12aafd9af2bff99ee83bbb539c97d4fef169d981ca8c51"
