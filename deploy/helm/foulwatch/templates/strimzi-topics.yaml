{{/* What the binary sets when it creates them. A test compares the two. */}}
{{- define "foulwatch.topics" -}}
readings: {cleanup.policy: delete}
maintenance: {cleanup.policy: delete, retention.ms: "-1"}
network-reports: {cleanup.policy: delete, retention.ms: "2592000000"}
state: &compacted {cleanup.policy: compact, segment.bytes: "16777216", segment.ms: "3600000", max.compaction.lag.ms: "86400000"}
fleet: *compacted
fouling-status: &events {cleanup.policy: delete, retention.ms: "34560000000"}
exergy-loss: *events
alerts: *events
network-status: *events
dead-letter: {cleanup.policy: delete, retention.ms: "34560000000", max.message.bytes: "10485760"}
{{- end -}}

{{- $strimzi := .Values.strimzi }}
{{- if $strimzi.topics.enabled }}
{{- $labels := dict "strimzi.io/cluster" (required "strimzi.cluster is needed" $strimzi.cluster) }}
{{- /* Deleting a KafkaTopic deletes its records, and the state is the only copy of the baselines. */}}
{{- $keep := dict "helm.sh/resource-policy" "keep" }}
{{- range $topic, $settings := include "foulwatch.topics" . | fromYaml }}
---
apiVersion: {{ $strimzi.apiVersion }}
kind: KafkaTopic
{{ include "foulwatch.metadata" (dict "root" $ "suffix" $topic "namespace" $strimzi.namespace "labels" $labels "annotations" $keep) }}
spec:
  topicName: "{{ $.Values.config.kafka.application_id }}.{{ $topic }}"
  partitions: {{ $.Values.config.kafka.partitions }}
  replicas: {{ $strimzi.topics.replicas }}
  config: {{ merge (deepCopy $settings) ($strimzi.topics.config | default dict) | toJson }}
{{- end }}
{{- end }}
