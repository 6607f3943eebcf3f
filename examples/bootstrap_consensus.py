"""From a bootstrapped causal search to one DAG.

Data come from a linear model on a known DAG, with noise of equal variance. On few samples the
search is unstable, so it runs on many resamples, whose DAGs disagree and together have cycles.
"""

import numpy as np

import loram


def search(data: np.ndarray) -> np.ndarray:
    """Take next the variable of least residual variance, and regress it on those before."""
    covariance, dag = np.cov(data.T), np.zeros((data.shape[1],) * 2)
    before, rest, residual = [], list(range(len(dag))), covariance
    while rest:
        node = min(rest, key=lambda node: residual[node, node])
        precision = np.linalg.inv(covariance[np.ix_(before, before)])
        slopes = precision @ covariance[before, node]
        errors = np.sqrt(np.diag(precision) * residual[node, node] / len(data))
        dag[before, node] = np.where(abs(slopes) > 3 * errors, slopes, 0)
        residual = residual - np.outer(residual[node], residual[node]) / residual[node, node]
        before.append(node)
        rest.remove(node)
    return dag


rng = np.random.default_rng(0)
nodes, samples = 20, 100
truth = loram.generate(nodes, seed=1).truth
data = rng.normal(size=(samples, nodes)) @ np.linalg.inv(np.eye(nodes) - truth.toarray())

dags = [search(rng.choice(data, samples)) for _ in range(100)]
result = loram.consensus(dags)

print(result)
for edge in result.removed:
    print(f"cut {edge.source} -> {edge.target}, which {edge.weight:.0%} of the DAGs have")
print("SHD of a resample's DAG, on average:", np.mean([loram.evaluate(d, truth).shd for d in dags]))
print("SHD of one search on all the data:  ", loram.evaluate(search(data), truth).shd)
print("SHD of the consensus:               ", loram.evaluate(result, truth).shd)
