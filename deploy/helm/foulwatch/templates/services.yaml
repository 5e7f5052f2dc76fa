apiVersion: v1
kind: Service
{{ include "foulwatch.metadata" (dict "root" . "annotations" .Values.service.annotations) }}
spec:
  type: {{ .Values.service.type }}
  publishNotReadyAddresses: {{ .Values.service.publishNotReadyAddresses }}
  selector: {{- include "foulwatch.selector" . | nindent 4 }}
  ports:
    - {name: http, port: {{ .Values.service.port }}, targetPort: http}
---
# Every pod, ready or not: the metrics of one that is restoring or stalled matter most.
apiVersion: v1
kind: Service
{{ include "foulwatch.metadata" (dict "root" . "suffix" "pods" "labels" (dict "app.kubernetes.io/component" "pods")) }}
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {{- include "foulwatch.selector" . | nindent 4 }}
  ports:
    - {name: http, port: 8080, targetPort: http}
