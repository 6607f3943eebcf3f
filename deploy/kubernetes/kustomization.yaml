apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: loram
resources: [rbac.yaml, network-policy.yaml, prefect-worker.yaml]
configMapGenerator:
  - name: loram-cluster
    files: [cluster.yaml]
patches:
  # Set `value` to the Dask operator's namespace, which this shows:
  #   kubectl get pods -A -l app.kubernetes.io/name=dask-kubernetes-operator
  # If it is wrong, the operator cannot reach the scheduler: nothing scales, or ends when idle.
  - target: {kind: NetworkPolicy, name: loram-dask}
    patch: |
      - op: replace
        path: /spec/ingress/0/from/1/namespaceSelector/matchLabels/kubernetes.io~1metadata.name
        value: dask-operator
