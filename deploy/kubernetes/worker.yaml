# Filled from the running coordinator (see docs/deployment.md). Workers start once it is.
apiVersion: v1
kind: Secret
metadata:
  name: replicarlo-worker-access
type: Opaque
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: replicarlo-worker
spec:
  replicas: 3
  selector:
    matchLabels: { app.kubernetes.io/name: replicarlo, app.kubernetes.io/component: worker }
  template:
    metadata:
      labels: { app.kubernetes.io/name: replicarlo, app.kubernetes.io/component: worker }
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: { type: RuntimeDefault }
      containers:
        # It has no probes: it opens no port, and exits if it cannot go on.
        - name: worker
          image: replicarlo
          # Add --allow-scripts for Python and R, with an image that has them.
          args: [worker, --access, /etc/replicarlo/worker.access]
          resources:
            requests: { cpu: "2", memory: 512Mi }
            # The worker starts a thread for each CPU of this limit.
            limits: { cpu: "2" }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: access, mountPath: /etc/replicarlo, readOnly: true }
            - { name: tmp, mountPath: /tmp }
      volumes:
        - name: access
          secret:
            secretName: replicarlo-worker-access
            items:
              - { key: worker.access, path: worker.access }
        - { name: tmp, emptyDir: {} }
