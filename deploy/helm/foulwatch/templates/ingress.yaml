{{- if .Values.ingress.enabled -}}
{{- if not (or (.Values.credentials.readToken).name .Values.ingress.withoutToken) -}}
  {{- fail "an Ingress would show the fleet to anybody: set credentials.readToken.name, or ingress.withoutToken" -}}
{{- end -}}
{{- $host := required "ingress.host is needed" .Values.ingress.host -}}
apiVersion: networking.k8s.io/v1
kind: Ingress
{{ include "foulwatch.metadata" (dict "root" . "annotations" .Values.ingress.annotations) }}
spec:
  {{- with .Values.ingress.className }}
  ingressClassName: {{ quote . }}
  {{- end }}
  {{- with .Values.ingress.tlsSecretName }}
  tls:
    - {hosts: [{{ quote $host }}], secretName: {{ quote . }}}
  {{- end }}
  rules:
    - host: {{ quote $host }}
      http:
        paths:
          - path: /
            pathType: Prefix
            backend:
              service:
                name: {{ include "foulwatch.name" . }}
                port: {name: http}
{{- end }}
