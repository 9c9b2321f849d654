{{- $part := list . "migration" -}}
apiVersion: batch/v1
kind: Job
metadata:
  name: {{ include "chainplace.name" $part }}
  labels: {{- include "chainplace.labels" $part | nindent 4 }}
  annotations:
    helm.sh/hook: pre-install,pre-upgrade
    helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded
spec:
  backoffLimit: 3
  template:
    metadata:
      labels: {{- include "chainplace.labels" $part | nindent 8 }}
    spec:
      restartPolicy: Never
      {{- include "chainplace.pod" $part | nindent 6 }}
          command: [chainplace, migrate]
