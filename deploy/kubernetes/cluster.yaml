# The SPEC for `--kubernetes`. Do not apply it: each run creates its own copy, and deletes it.
apiVersion: kubernetes.dask.org/v1
kind: DaskCluster
metadata:
  name: loram
spec:
  idleTimeout: 1800 # the operator deletes a cluster whose run was killed outright
  scheduler:
    spec:
      automountServiceAccountToken: false
      securityContext: &pod
        runAsNonRoot: true
        runAsUser: 10001
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: scheduler
          image: &image loram:0.2.0
          args: [dask, scheduler, --host, 0.0.0.0, --port, "8786", --dashboard-address, "0.0.0.0:8787"]
          env:
            - name: DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES # loram retries, and finds the culprit
              value: "0"
            - name: DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED # it can freeze Python 3.11
              value: "False"
            - name: DASK_DISTRIBUTED__SCHEDULER__UNKNOWN_TASK_DURATION # so that it scales up at once
              value: 30s
          ports:
            - {name: tcp-comm, containerPort: 8786, protocol: TCP}
            - {name: http-dashboard, containerPort: 8787, protocol: TCP}
          readinessProbe:
            httpGet: {port: http-dashboard, path: /health}
            periodSeconds: 5
          resources:
            requests: {cpu: 500m, memory: 1Gi}
            limits: {memory: 2Gi}
          securityContext: &container
            allowPrivilegeEscalation: false
            capabilities:
              drop: [ALL]
    service:
      type: ClusterIP
      ports:
        - {name: tcp-comm, port: 8786, targetPort: tcp-comm, protocol: TCP}
        - {name: http-dashboard, port: 8787, targetPort: http-dashboard, protocol: TCP}
  worker:
    replicas: 1
    spec:
      automountServiceAccountToken: false
      securityContext: *pod
      containers:
        - name: worker
          image: *image
          # The operator sets DASK_SCHEDULER_ADDRESS and DASK_WORKER_NAME.
          args: [dask, worker, --name, $(DASK_WORKER_NAME), --nthreads, "1", --memory-limit, 3.5GiB, --no-dashboard]
          env:
            - name: DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED
              value: "False"
            - name: DASK_DISTRIBUTED__WORKER__MEMORY__PAUSE
              value: "False"
          envFrom:
            - secretRef:
                name: loram-store
          resources:
            requests: {cpu: "1", memory: 2Gi}
            limits: {memory: 4Gi}
          securityContext: *container
---
apiVersion: kubernetes.dask.org/v1
kind: DaskAutoscaler
metadata:
  name: loram
spec:
  cluster: loram
  minimum: 1
  maximum: 20
