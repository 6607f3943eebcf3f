apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: loram
resources: [rbac.yaml, network-policy.yaml, prefect-worker.yaml]
configMapGenerator:
  - name: loram-cluster
    files: [cluster.yaml]
