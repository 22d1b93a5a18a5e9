apiVersion: v1
kind: Service
metadata:
  name: replicarlo
spec:
  selector: { app.kubernetes.io/name: replicarlo, app.kubernetes.io/component: coordinator }
  ports:
    - { name: grpc, port: 7070, targetPort: grpc }
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: replicarlo-coordinator
spec:
  # A store has one owner.
  replicas: 1
  serviceName: replicarlo
  selector:
    matchLabels: { app.kubernetes.io/name: replicarlo, app.kubernetes.io/component: coordinator }
  template:
    metadata:
      labels: { app.kubernetes.io/name: replicarlo, app.kubernetes.io/component: coordinator }
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        # Otherwise each mount would make the tokens and the key readable by the group.
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: coordinator
          image: replicarlo
          args: [coordinator, --listen, "0.0.0.0:7070", --advertise, "replicarlo:7070"]
          env:
            - { name: REPLICARLO_STORE, value: /var/lib/replicarlo }
          ports:
            - { name: grpc, containerPort: 7070 }
          # Kubernetes' own gRPC probe does not speak TLS.
          startupProbe:
            tcpSocket: { port: grpc }
            periodSeconds: 2
            failureThreshold: 150
          readinessProbe: &answers
            exec:
              command: [replicarlo, status, --access, /var/lib/replicarlo/client.access, --coordinator, "127.0.0.1:7070"]
            timeoutSeconds: 10
          livenessProbe:
            <<: *answers
            periodSeconds: 30
            failureThreshold: 5
          resources:
            requests: { cpu: 500m, memory: 512Mi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: store, mountPath: /var/lib/replicarlo }
            - { name: tmp, mountPath: /tmp }
      volumes:
        - { name: tmp, emptyDir: {} }
  volumeClaimTemplates:
    - metadata:
        name: store
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: { storage: 10Gi }
