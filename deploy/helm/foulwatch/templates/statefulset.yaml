{{- $registry := include "foulwatch.registry" . -}}
{{- $secrets := list -}}
{{- range $name, $secret := .Values.credentials }}{{ if ($secret).name -}}
  {{- $secrets = append $secrets (dict "secret" (dict "name" $secret.name "items" (list (dict "key" $secret.key "path" $name)))) -}}
{{- end }}{{ end -}}
apiVersion: apps/v1
kind: StatefulSet
{{ include "foulwatch.metadata" (dict "root" .) }}
spec:
  replicas: {{ .Values.replicas }}
  serviceName: {{ include "foulwatch.name" . }}-pods
  # In order, one pod's restore would hold up the start of the next, whose arrival would then repeat it.
  podManagementPolicy: Parallel
  minReadySeconds: 10
  selector:
    matchLabels: {{- include "foulwatch.selector" . | nindent 6 }}
  template:
    metadata:
      labels: {{- merge (include "foulwatch.labels" . | fromYaml) .Values.podLabels | toYaml | nindent 8 }}
      {{- $checksum := dict "checksum/config" (include "foulwatch.config" . | sha256sum) }}
      annotations: {{- merge $checksum .Values.podAnnotations | toYaml | nindent 8 }}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: {{ .Values.terminationGracePeriodSeconds }}
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
        {{- range $key, $value := .Values.podSecurityContext }}{{ if not (kindIs "invalid" $value) }}
        {{ $key }}: {{ toJson $value }}
        {{- end }}{{ end }}
      {{- with .Values.image.pullSecrets }}
      imagePullSecrets:
        {{- range . }}
        - name: {{ quote . }}
        {{- end }}
      {{- end }}
      {{- range $key := list "serviceAccountName" "priorityClassName" "nodeSelector" "tolerations" "topologySpreadConstraints" "affinity" }}
      {{- with get $.Values $key }}
      {{ $key }}: {{ toJson . }}
      {{- end }}
      {{- end }}
      {{- if not .Values.affinity }}
      affinity:
        podAntiAffinity:
          preferredDuringSchedulingIgnoredDuringExecution:
            - weight: 100
              podAffinityTerm:
                topologyKey: kubernetes.io/hostname
                labelSelector:
                  matchLabels: {{- include "foulwatch.selector" . | nindent 20 }}
      {{- end }}
      containers:
        - name: foulwatch
          {{- with .Values.image }}
          image: "{{ .repository }}{{ if .digest }}@{{ .digest }}{{ else }}:{{ .tag | default $.Chart.AppVersion }}{{ end }}"
          imagePullPolicy: {{ .pullPolicy }}
          {{- end }}
          args: [run, --config, /etc/foulwatch/config/foulwatch.toml]
          env:
            # The transactional id. It survives a restart, so a pod aborts its predecessor's transaction at once.
            - name: HOSTNAME
              valueFrom:
                fieldRef: {fieldPath: metadata.name}
            - name: FOULWATCH_HTTP__LISTEN
              value: 0.0.0.0:8080
            {{- with .Values.extraEnv }}{{ toYaml . | nindent 12 }}{{ end }}
          ports:
            - {name: http, containerPort: 8080}
          {{- range $probe, $path := dict "startupProbe" "/healthz" "livenessProbe" "/healthz" "readinessProbe" "/readyz" }}
          {{ $probe }}:
            httpGet: {path: {{ $path }}, port: http}
            {{- with get $.Values $probe }}{{ toYaml . | nindent 12 }}{{ end }}
          {{- end }}
          resources: {{- toYaml .Values.resources | nindent 12 }}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          terminationMessagePolicy: FallbackToLogsOnError
          volumeMounts:
            - {name: config, mountPath: /etc/foulwatch/config, readOnly: true}
            {{- if $registry }}
            # A whole directory: a subPath would never be updated.
            - {name: registry, mountPath: /etc/foulwatch/registry, readOnly: true}
            {{- end }}
            {{- if $secrets }}
            - {name: credentials, mountPath: /etc/foulwatch/credentials, readOnly: true}
            {{- end }}
            {{- with .Values.extraVolumeMounts }}{{ toYaml . | nindent 12 }}{{ end }}
      volumes:
        - name: config
          configMap: {name: {{ include "foulwatch.name" . }}}
        {{- with $registry }}
        - name: registry
          configMap: {name: {{ quote . }}}
        {{- end }}
        {{- with $secrets }}
        - name: credentials
          projected:
            sources: {{- toYaml . | nindent 14 }}
        {{- end }}
        {{- with .Values.extraVolumes }}{{ toYaml . | nindent 8 }}{{ end }}
