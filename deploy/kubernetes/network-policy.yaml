# Whoever reaches a Dask port can run code. Admit only this namespace and the Dask operator's.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: loram-dask
spec:
  podSelector:
    matchExpressions:
      - {key: dask.org/cluster-name, operator: Exists}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector: {}
        - namespaceSelector:
            matchLabels:
              kubernetes.io/metadata.name: dask-operator # kustomization.yaml overrides it
