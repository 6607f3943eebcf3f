# What a run asks of the API, and no more.
apiVersion: v1
kind: ServiceAccount
metadata:
  name: loram
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: loram
rules:
  # To create its cluster, to mark it as in use, and to delete it and those of killed runs.
  - apiGroups: [kubernetes.dask.org]
    resources: [daskclusters]
    verbs: [create, patch, list, delete]
  # To add and remove workers.
  - apiGroups: [kubernetes.dask.org]
    resources: [daskworkergroups]
    verbs: [create, list, delete]
  # To find the scheduler, and to tell why a pod does not start.
  - apiGroups: [""]
    resources: [pods, events]
    verbs: [list]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: loram
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: Role
  name: loram
subjects:
  - kind: ServiceAccount
    name: loram # without a namespace, so that it follows the kustomization's
