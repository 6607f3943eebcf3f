# All that you need to set is in this file. docs/kubernetes.md leads through it.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: loram

# The image of every pod, Dask's included.
images:
  - name: loram
    newName: loram
    newTag: 0.4.0

configMapGenerator:
  - name: loram-settings
    literals:
      - LORAM_SOURCE=s3://my-bucket/corpus.zarr
      - LORAM_OUT=s3://my-bucket/results
      - PREFECT_API_URL=http://prefect-server:4200/api
  - name: loram-cluster
    files: [cluster.yaml]

resources: [rbac.yaml, network-policy.yaml, prefect-worker.yaml]

# If you have no Prefect server, this brings one, at the address above.
# components: [prefect-server]

patches:
  # Set `value` to the Dask operator's namespace, which this shows:
  #   kubectl get pods -A -l app.kubernetes.io/name=dask-kubernetes-operator
  # If it is wrong, the operator cannot reach a scheduler to see whether `idleTimeout` has passed.
  - target: {kind: NetworkPolicy, name: loram-dask}
    patch: |
      - op: replace
        path: /spec/ingress/0/from/1/namespaceSelector/matchLabels/kubernetes.io~1metadata.name
        value: dask-operator
