{{- $strimzi := .Values.strimzi -}}
{{- if $strimzi.user.enabled -}}
{{- $labels := dict "strimzi.io/cluster" (required "strimzi.cluster is needed" $strimzi.cluster) -}}
{{- $config := .Values.config -}}
{{- $id := $config.kafka.application_id -}}
{{- $creates := and (not $strimzi.topics.enabled) (dig "create_topics" true $config.kafka) -}}
{{- $others := list (($config.registry).topic | default "") -}}
{{- range append (values ($config.sources | default dict)) $config.kafka -}}
  {{- $others = concat $others (.topics | default list | join "," | nospace | splitList ",") -}}
{{- end -}}
apiVersion: {{ $strimzi.apiVersion }}
kind: KafkaUser
{{ include "foulwatch.metadata" (dict "root" . "namespace" $strimzi.namespace "labels" $labels) }}
spec:
  authentication:
    type: {{ $strimzi.user.authentication }}
  authorization:
    type: simple
    # Those of docs/security.md. A test compares the two.
    acls:
      {{- range list "readings" "maintenance" "network-reports" "state" "fleet" }}
      - {operations: [Read], resource: {type: topic, name: "{{ $id }}.{{ . }}"}}
      {{- end }}
      {{- range list "state" "fleet" "dead-letter" }}
      - {operations: [DescribeConfigs], resource: {type: topic, name: "{{ $id }}.{{ . }}"}}
      {{- end }}
      - {operations: [Write{{ if $creates }}, Create{{ end }}], resource: {type: topic, patternType: prefix, name: "{{ $id }}."}}
      - {operations: [Read], resource: {type: group, name: "{{ $id }}"}}
      - {operations: [Write], resource: {type: transactionalId, patternType: prefix, name: "{{ $id }}."}}
      {{- range $others | compact | uniq | sortAlpha }}
      - {operations: [Read], resource: {type: topic, name: {{ quote . }}}}
      {{- end }}
      {{- with $strimzi.user.extraAcls }}{{ toYaml . | nindent 6 }}{{ end }}
{{- end }}
