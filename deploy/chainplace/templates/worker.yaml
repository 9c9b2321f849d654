{{- $part := list . "worker" -}}
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ include "chainplace.name" $part }}
  labels: {{- include "chainplace.labels" $part | nindent 4 }}
spec:
  replicas: {{ .Values.worker.replicas }}
  selector:
    matchLabels: {{- include "chainplace.labels" $part | nindent 6 }}
  template:
    metadata:
      labels: {{- include "chainplace.labels" $part | nindent 8 }}
    spec:
      {{- include "chainplace.pod" $part | nindent 6 }}
          command: [chainplace-worker]
          readinessProbe:
            exec: {command: [chainplace-worker, --check]}
            periodSeconds: 30
            timeoutSeconds: 20
          # The check also fails while the database is down, which a restart does not mend, so it has ten minutes.
          livenessProbe:
            exec: {command: [chainplace-worker, --check]}
            periodSeconds: 60
            timeoutSeconds: 20
            failureThreshold: 10
