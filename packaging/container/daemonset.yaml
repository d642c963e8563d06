# An untested example that keeps each node's container logs on that node. Check it before you rely on it.
#   kubectl create secret generic logyard --from-literal=token=...
#   kubectl exec POD -- logyard query 'namespace=shop level>=warn last=1h'
apiVersion: v1
kind: ConfigMap
metadata:
  name: logyard
data:
  logyard.yaml: |
    api: {listen: ":9428", token: "${LOGYARD_TOKEN}"}
    inputs:
      pods:
        type: tail
        paths: ["/var/log/pods/*/*/*.log"]
        multiline: auto
        attrs: {host: "${NODE_NAME:-unknown}"}
    stores:
      main:
        retention: {max_age: 14d, max_size: 2GiB}
        indexed_fields: [namespace, pod]
---
apiVersion: apps/v1
kind: DaemonSet
metadata:
  name: logyard
spec:
  selector:
    matchLabels: {app: logyard}
  template:
    metadata:
      labels: {app: logyard}
    spec:
      automountServiceAccountToken: false
      tolerations: [{operator: Exists}]
      containers:
        - name: logyard
          image: logyard # as built from the Containerfile and pushed to your registry
          env:
            - {name: NODE_NAME, valueFrom: {fieldRef: {fieldPath: spec.nodeName}}}
            - {name: LOGYARD_TOKEN, valueFrom: {secretKeyRef: {name: logyard, key: token}}}
          ports: [{name: api, containerPort: 9428}]
          # This is a readiness probe and not a liveness probe, since a restart does not cure a full disk.
          readinessProbe:
            httpGet: {path: /health, port: api}
          resources:
            requests: {cpu: 20m, memory: 48Mi}
            limits: {memory: 512Mi}
          securityContext:
            runAsUser: 0 # The pods' log files belong to root.
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: config, mountPath: /etc/logyard/conf.d, readOnly: true}
            - {name: pods, mountPath: /var/log/pods, readOnly: true}
            - {name: data, mountPath: /var/lib/logyard}
      volumes:
        - {name: config, configMap: {name: logyard}}
        - {name: pods, hostPath: {path: /var/log/pods}}
        - {name: data, hostPath: {path: /var/lib/logyard, type: DirectoryOrCreate}}
