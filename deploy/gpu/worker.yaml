apiVersion: apps/v1
kind: Deployment
metadata:
  name: gpu-worker
spec:
  selector:
    matchLabels: {app: gpu-worker}
  template:
    metadata:
      labels: {app: gpu-worker}
      annotations:
        # The cluster autoscaler would cut the grace period short.
        cluster-autoscaler.kubernetes.io/safe-to-evict: "false"
    spec:
      # On SIGTERM a worker finishes its job first. This outlasts the longest job, so scaling in kills none.
      terminationGracePeriodSeconds: 43320
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      tolerations:
        - {key: nvidia.com/gpu, operator: Exists, effect: NoSchedule}
      containers:
        - name: worker
          image: framegauge:cuda
          args: [worker, --threads, "4"]
          envFrom:
            - configMapRef: {name: settings}
            - secretRef: {name: s3, optional: true}
          env:
            - name: REDIS_PASSWORD
              valueFrom:
                secretKeyRef: {name: redis, key: password}
            - name: FRAMEGAUGE_REDIS_URL
              value: redis://:$(REDIS_PASSWORD)@redis:6379/0
          # The worker touches this file at each heartbeat, once its device has passed the parity check.
          startupProbe:
            exec:
              command: [test, -e, /tmp/alive]
            failureThreshold: 90
          livenessProbe:
            exec:
              command: [sh, -c, 'test -n "$(find /tmp/alive -mmin -3)"']
            periodSeconds: 30
            timeoutSeconds: 10
            terminationGracePeriodSeconds: 30
          resources:
            requests: {cpu: "4", memory: 4Gi, ephemeral-storage: 40Gi}
            limits: {memory: 8Gi, nvidia.com/gpu: 1}
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: data, mountPath: /data}
      volumes:
        - name: data
          emptyDir: {}
---
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: gpu-worker
spec:
  scaleTargetRef: {name: gpu-worker}
  minReplicaCount: 0
  maxReplicaCount: 8
  pollingInterval: 10
  # A GPU worker for every twenty waiting jobs, once there is a backlog.
  triggers:
    - type: redis
      metadata:
        address: redis.framegauge.svc:6379
        passwordFromEnv: REDIS_PASSWORD
        listName: framegauge:jobs:state:queued
        listLength: "20"
        activationListLength: "10"
