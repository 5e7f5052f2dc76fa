apiVersion: v2
name: foulwatch
description: Tells which heat exchangers are fouled, from meter telemetry on Apache Kafka
type: application
version: 0.2.0
appVersion: 0.2.0
kubeVersion: ">=1.27.0-0"
keywords: [district-heating, fouling, heat-exchanger, kafka]
annotations:
  licenses: Apache-2.0
