{{- if .Values.dashboards.enabled }}
{{- range $path, $_ := .Files.Glob "files/dashboards/*.json" }}
{{- $suffix := printf "dashboard-%s" (base $path | trimSuffix ".json") }}
---
apiVersion: v1
kind: ConfigMap
{{ include "foulwatch.metadata" (merge (dict "suffix" $suffix) $.Values.dashboards (dict "root" $)) }}
data:
  # Grafana's sidecar puts everybody's files into one directory.
  foulwatch-{{ base $path }}: {{ $.Files.Get $path | toJson }}
{{- end }}
{{- end }}
