# Every option.
image: {repository: registry.example.org/foulwatch, tag: "1.2", pullPolicy: Always, pullSecrets: [pull]}
replicas: 3
config:
  time: {zone: Europe/Rome}
  costs: {currency: €, fuel_per_mwh: 55, pumping_per_m3: 0.05}
  limits: {max_exchangers: 2000000}
  graphs:
    north side: {supply_c: 130, return_c: 70, design_outdoor_c: -32}
  sources:
    meters: {preset: wmbusmeters, topics: [meters.a, meters.b]}
  schema_registry: {url: "http://127.0.0.1:1", username: foulwatch}
  kafka:
    topics: more.a, more.b
    partitions: 12
    properties: {security.protocol: SASL_SSL, sasl.mechanism: SCRAM-SHA-512, sasl.username: foulwatch}
credentials:
  kafkaCa: {name: heat-cluster-ca-cert}
  kafkaCertificate: {name: foulwatch}
  kafkaKey: {name: foulwatch}
  kafkaKeyPassword: {name: foulwatch}
  kafkaPassword: {name: foulwatch}
  kafkaClientSecret: {name: oidc}
  schemaRegistryCa: {name: schemas}
  schemaRegistryPassword: {name: schemas}
  readToken: {name: tokens}
  writeToken: {name: tokens}
registry:
  content: |
    id,name,network
    S001,"Scuola {{ è }}",north
podAnnotations: {example.org/owner: heat}
podLabels: {team: heat}
serviceAccountName: heat
priorityClassName: high
nodeSelector: {kubernetes.io/os: linux}
tolerations: [{key: dedicated, operator: Exists}]
affinity:
  nodeAffinity:
    requiredDuringSchedulingIgnoredDuringExecution:
      nodeSelectorTerms: [{matchExpressions: [{key: pool, operator: Exists}]}]
topologySpreadConstraints: [{maxSkew: 1, topologyKey: topology.kubernetes.io/zone, whenUnsatisfiable: ScheduleAnyway}]
extraEnv: [{name: FOULWATCH_LOG__LEVEL, value: warn}]
extraVolumes: [{name: scratch, emptyDir: {}}]
extraVolumeMounts: [{name: scratch, mountPath: /tmp}]
service: {type: LoadBalancer, port: 80, annotations: {example.org/internal: "true"}, publishNotReadyAddresses: true}
podDisruptionBudget: {maxUnavailable: 34%}
serviceMonitor: {enabled: true, labels: {release: monitoring}}
prometheusRule: {enabled: true, labels: {release: monitoring}}
dashboards: {enabled: true, namespace: monitoring, annotations: {grafana_folder: Heat}}
networkPolicy:
  enabled: true
  egress:
    - to: [{podSelector: {matchLabels: {strimzi.io/cluster: heat}}}]
      ports: [{port: 9093}]
ingress: {enabled: true, className: traefik, host: foulwatch.example.org, tlsSecretName: web}
strimzi:
  cluster: heat
  namespace: kafka
  topics: {enabled: true}
  user:
    enabled: true
    extraAcls: [{operations: [Read], resource: {type: topic, patternType: prefix, name: lora.}}]
