{{/* The setting that takes each credential's path. */}}
{{- define "foulwatch.credentialSettings" -}}
kafkaCa: [kafka, properties, ssl.ca.location]
kafkaCertificate: [kafka, properties, ssl.certificate.location]
kafkaKey: [kafka, properties, ssl.key.location]
kafkaKeyPassword: [kafka, property_files, ssl.key.password]
kafkaPassword: [kafka, property_files, sasl.password]
kafkaClientSecret: [kafka, property_files, sasl.oauthbearer.client.secret]
schemaRegistryCa: [schema_registry, ca_file]
schemaRegistryPassword: [schema_registry, password_file]
schemaRegistryToken: [schema_registry, token_file]
readToken: [http, read_token_file]
writeToken: [http, write_token_file]
{{- end -}}

{{/* The name of the registry's ConfigMap, if there is one. */}}
{{- define "foulwatch.registry" -}}
{{- $registry := .Values.registry -}}
{{- $given := list $registry.content $registry.existingConfigMap (.Values.config.registry).topic (.Values.config.registry).path -}}
{{- if gt (len (compact $given)) 1 -}}
  {{- fail "set only one of registry.content, registry.existingConfigMap, config.registry.topic and config.registry.path" -}}
{{- end -}}
{{- if $registry.content }}{{ include "foulwatch.name" . }}-registry{{ else }}{{ $registry.existingConfigMap }}{{ end -}}
{{- end -}}

{{/* foulwatch.toml: `config`, and what follows from the other values. */}}
{{- define "foulwatch.config" -}}
{{- $config := deepCopy .Values.config -}}
{{- range $name, $path := include "foulwatch.credentialSettings" . | fromYaml -}}
  {{- if (get $.Values.credentials $name | default dict).name -}}
    {{- $setting := printf "/etc/foulwatch/credentials/%s" $name -}}
    {{- range reverse $path }}{{ $setting = dict . $setting }}{{ end -}}
    {{- $config = mergeOverwrite $config $setting -}}
  {{- end -}}
{{- end -}}
{{- if include "foulwatch.registry" . -}}
  {{- $config = mergeOverwrite $config (dict "registry" (dict "path" (printf "/etc/foulwatch/registry/%s" .Values.registry.key))) -}}
{{- end -}}
{{- if .Values.strimzi.topics.enabled }}{{ $_ := set $config.kafka "create_topics" false }}{{ end -}}
{{- range $section, $settings := $config }}
[{{ $section }}]
{{- range $key, $value := $settings }}{{ if not (kindIs "invalid" $value) }}
{{ toJson $key }} = {{ include "foulwatch.toml" $value }}
{{- end }}{{ end }}
{{- end }}
{{- end -}}

{{/* One TOML value. Helm's toToml would write the 6 of a values file as 6.0, which is no count. */}}
{{- define "foulwatch.toml" -}}
{{- $parts := list -}}
{{- if kindIs "map" . -}}
  {{- range $key, $value := . }}{{ if not (kindIs "invalid" $value) -}}
    {{- $parts = append $parts (printf "%s = %s" (toJson $key) (include "foulwatch.toml" $value)) -}}
  {{- end }}{{ end -}}
  {{- printf "{%s}" (join ", " $parts) -}}
{{- else if kindIs "slice" . -}}
  {{- range . }}{{ $parts = append $parts (include "foulwatch.toml" .) }}{{ end -}}
  {{- printf "[%s]" (join ", " $parts) -}}
{{- else -}}
  {{- toJson . -}}
{{- end -}}
{{- end -}}
