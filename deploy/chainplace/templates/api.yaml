{{- $part := list . "api" -}}
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ include "chainplace.name" $part }}
  labels: {{- include "chainplace.labels" $part | nindent 4 }}
spec:
  replicas: {{ .Values.api.replicas }}
  selector:
    matchLabels: {{- include "chainplace.labels" $part | nindent 6 }}
  template:
    metadata:
      labels: {{- include "chainplace.labels" $part | nindent 8 }}
    spec:
      {{- include "chainplace.pod" $part | nindent 6 }}
          ports:
            - {name: http, containerPort: 8000}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
          # Not /readyz, which fails on every pod at once while Redis is down, although reading still works.
          readinessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
---
apiVersion: v1
kind: Service
metadata:
  name: {{ include "chainplace.name" $part }}
  labels: {{- include "chainplace.labels" $part | nindent 4 }}
spec:
  type: {{ .Values.service.type }}
  selector: {{- include "chainplace.labels" $part | nindent 4 }}
  ports:
    - {name: http, port: {{ .Values.service.port }}, targetPort: http}
