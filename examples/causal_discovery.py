"""From a cyclic causal-discovery estimate to a DAG.

Data come from a linear model on a known DAG. The estimator, like many continuous ones, does not
enforce acyclicity: it regresses each variable on all the others.
"""

import numpy as np

import loram

rng = np.random.default_rng(0)
nodes, samples = 30, 2000
truth = loram.generate(nodes, density=0.025, seed=1).truth
data = rng.normal(size=(samples, nodes)) @ np.linalg.inv(np.eye(nodes) - truth.toarray())

# estimate[i, j] is the coefficient of variable i in the regression of variable j.
precision = np.linalg.inv(np.cov(data.T))
estimate = np.eye(nodes) - precision / np.diag(precision)
estimate[abs(estimate) < 0.3] = 0

result = loram.project(estimate)
print(result)
print("before:", loram.evaluate(estimate, truth))
print("after: ", loram.evaluate(result.dag, truth))

heaviest = max(result.removed, key=lambda edge: abs(edge.weight))
cycle = result.cycle(heaviest.source, heaviest.target)
print("the heaviest edge removed would close the cycle", " -> ".join(map(str, cycle)))
