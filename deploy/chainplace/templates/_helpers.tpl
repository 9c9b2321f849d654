{{/* Each template takes a list of the chart's context and a component: api, worker or migration. */}}

{{- define "chainplace.name" -}}
{{ (first .).Release.Name | trunc 52 | trimSuffix "-" }}-{{ last . }}
{{- end }}

{{- define "chainplace.labels" -}}
app.kubernetes.io/name: chainplace
app.kubernetes.io/instance: {{ (first .).Release.Name | quote }}
app.kubernetes.io/component: {{ last . }}
{{- end }}

{{/* The start of a pod's spec. It ends inside the one container, so that a template can add to that. */}}
{{- define "chainplace.pod" -}}
{{- $values := (first .).Values -}}
automountServiceAccountToken: false
# The variables of a Service could be taken for settings.
enableServiceLinks: false
imagePullSecrets: {{ toJson $values.imagePullSecrets }}
securityContext:
  runAsNonRoot: true
  runAsUser: 10001
  seccompProfile: {type: RuntimeDefault}
containers:
  - name: {{ last . }}
    image: {{ required "set image to the image that you have built" $values.image | quote }}
    securityContext:
      allowPrivilegeEscalation: false
      capabilities: {drop: [ALL]}
    resources: {{ toJson (get $values (last .)).resources }}
    envFrom:
      - secretRef: {name: {{ required "set secret to the name of the Secret with your settings" $values.secret | quote }}}
    env:
      {{- /* Naming these keys keeps a pod from starting without them, on SQLite or without its queue. */}}
      {{- range list "CHAINPLACE_DATABASE_URL" "CHAINPLACE_BROKER_URL" "CHAINPLACE_API_KEYS" }}
      - name: {{ . }}
        valueFrom:
          secretKeyRef: {name: {{ $values.secret | quote }}, key: {{ . }}}
      {{- end }}
      {{- range $name, $value := $values.settings }}
      - name: {{ printf "CHAINPLACE_%s" $name | quote }}
        {{- /* As JSON, a large number keeps its digits. */}}
        value: {{ ternary $value (toJson $value) (kindIs "string" $value) | quote }}
      {{- end }}
{{- end }}
