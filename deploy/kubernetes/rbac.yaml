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
  - apiGroups: [kubernetes.dask.org]
    resources: [daskclusters, daskautoscalers]
    verbs: [create, delete]
  - apiGroups: [""]
    resources: [pods, services]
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
    name: loram
    namespace: loram
