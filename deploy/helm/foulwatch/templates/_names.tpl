{{/* A StatefulSet's name must leave room for its revision's hash in a label. A Service's starts with a letter. */}}
{{- define "foulwatch.name" -}}
{{- $usual := ternary .Release.Name (printf "%s-foulwatch" .Release.Name) (contains "foulwatch" .Release.Name) -}}
{{- if not (regexMatch "^[a-z]" $usual) }}{{ $usual = printf "foulwatch-%s" .Release.Name }}{{ end -}}
{{- .Values.fullnameOverride | default $usual | replace "." "-" | trunc 52 | trimSuffix "-" -}}
{{- end -}}

{{- define "foulwatch.selector" -}}
app.kubernetes.io/name: foulwatch
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end -}}

{{- define "foulwatch.labels" -}}
{{ include "foulwatch.selector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
{{- end -}}

{{/* Takes `root`, and optionally `suffix`, `namespace`, `labels` and `annotations`. */}}
{{- define "foulwatch.metadata" -}}
metadata:
  name: {{ include "foulwatch.name" .root }}{{ with .suffix }}-{{ . }}{{ end }}
  namespace: {{ .namespace | default .root.Release.Namespace | quote }}
  labels: {{- merge (include "foulwatch.labels" .root | fromYaml) (.labels | default dict) | toYaml | nindent 4 }}
  {{- with .annotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
{{- end -}}
