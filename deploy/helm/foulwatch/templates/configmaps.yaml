apiVersion: v1
kind: ConfigMap
{{ include "foulwatch.metadata" (dict "root" .) }}
data:
  foulwatch.toml: | {{- include "foulwatch.config" . | trim | nindent 4 }}
{{- with .Values.registry.content }}
---
apiVersion: v1
kind: ConfigMap
{{ include "foulwatch.metadata" (dict "root" $ "suffix" "registry") }}
# A spreadsheet's export need not be UTF-8.
binaryData:
  {{ $.Values.registry.key | quote }}: {{ b64enc . | quote }}
{{- end }}
