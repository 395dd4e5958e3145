# Needs the Secret "rlserver" and the ConfigMap "rlserver-keys": see docs/deploy.md.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: rlserver
spec:
  replicas: 2
  strategy:
    rollingUpdate: { maxUnavailable: 0, maxSurge: 1 }
  selector:
    matchLabels: { app: rlserver }
  template:
    metadata:
      labels: { app: rlserver }
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9100"
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 30 # more than drain_delay and shutdown_grace together
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: rlserver
          image: rlserver:0.1.0
          env:
            - name: REDIS_PASSWORD
              valueFrom:
                secretKeyRef: { name: rlserver, key: redis-password }
            - { name: RLSERVER_HISTORY, value: "redis://:$(REDIS_PASSWORD)@rlserver-redis:6379/0" }
            - { name: RLSERVER_HOST_KEY, value: /etc/rlserver/secret/host-key }
            - { name: RLSERVER_DRAIN_DELAY, value: "5" }
          ports:
            - { name: ssh, containerPort: 2222 }
            - { name: metrics, containerPort: 9100 }
          readinessProbe:
            httpGet: { path: /healthz, port: metrics }
            periodSeconds: 2
            failureThreshold: 2
          livenessProbe:
            httpGet: { path: /metrics, port: metrics } # which, unlike /healthz, answers while draining
            initialDelaySeconds: 10
            timeoutSeconds: 5
          resources:
            requests: { cpu: 100m, memory: 128Mi }
            limits: { memory: 1Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: keys, mountPath: /etc/rlserver/keys, readOnly: true }
            - { name: secret, mountPath: /etc/rlserver/secret, readOnly: true }
            - { name: tmp, mountPath: /tmp }
      volumes:
        - name: keys
          configMap: { name: rlserver-keys }
        - name: secret
          secret:
            secretName: rlserver
            defaultMode: 288 # 0440
            items: [{ key: host-key, path: host-key }]
        - name: tmp
          emptyDir: {}
---
apiVersion: v1
kind: Service
metadata:
  name: rlserver
spec:
  type: LoadBalancer
  externalTrafficPolicy: Local # keeps the client's address, for from= and the audit trail
  selector: { app: rlserver }
  ports:
    - { name: ssh, port: 2222, targetPort: ssh }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: rlserver
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app: rlserver }
