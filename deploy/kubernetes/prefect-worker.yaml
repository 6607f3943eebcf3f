# Registers both deployments with your Prefect server, and runs their flow runs.
# Set the two addresses in args, PREFECT_API_URL and the image.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: loram-prefect-worker
spec:
  replicas: 1
  strategy:
    type: Recreate
  selector:
    matchLabels: &labels
      app.kubernetes.io/name: loram-prefect-worker
  template:
    metadata:
      labels: *labels
    spec:
      serviceAccountName: loram
      terminationGracePeriodSeconds: 90 # to end a run, and delete its Dask cluster
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: worker
          image: loram:0.2.0
          args:
            - loram
            - up
            - s3://my-bucket/corpus.zarr
            - --out
            - s3://my-bucket/results
            - --kubernetes
            - /etc/loram/cluster.yaml
          env:
            - name: PREFECT_API_URL
              value: http://prefect-server:4200/api
          envFrom:
            - secretRef:
                name: loram-store
          volumeMounts:
            - {name: cluster, mountPath: /etc/loram, readOnly: true}
          resources:
            requests: {cpu: 500m, memory: 2Gi}
            limits: {memory: 6Gi}
          securityContext:
            allowPrivilegeEscalation: false
            capabilities:
              drop: [ALL]
      volumes:
        - name: cluster
          configMap:
            name: loram-cluster
