# docs/deploying.md walks through these.

image:
  # No image is published: build deploy/Dockerfile, and name your registry here.
  repository: foulwatch
  # By default the chart's appVersion. A digest wins over it.
  tag: ""
  digest: ""
  pullPolicy: IfNotPresent
  # Names of Secrets.
  pullSecrets: []

# Up to the number of partitions. 0 stops them all, for `import` and `repartition`.
replicas: 2

# The settings of config/foulwatch.toml, as YAML. A change rolls the pods.
# The chart sets http.listen and kafka.replica. Secrets are refused here: they go under `credentials`.
config:
  kafka:
    brokers: ["kafka:9092"]
    application_id: foulwatch
    # For new topics. Change it later only after `foulwatch repartition`.
    partitions: 6
    # A pod that starts during a broker outage waits, in place of crashing in a loop.
    connect_timeout: 6h
  log:
    format: json

# Keys of existing Secrets. Each one with a name is mounted as a file, and the setting beside it points there.
credentials:
  kafkaCa: {name: "", key: ca.crt} # ssl.ca.location
  kafkaCertificate: {name: "", key: user.crt} # ssl.certificate.location
  kafkaKey: {name: "", key: user.key} # ssl.key.location
  kafkaKeyPassword: {name: "", key: key-password} # ssl.key.password
  kafkaPassword: {name: "", key: password} # sasl.password
  kafkaClientSecret: {name: "", key: client-secret} # sasl.oauthbearer.client.secret
  schemaRegistryCa: {name: "", key: ca.crt} # schema_registry.ca_file
  schemaRegistryPassword: {name: "", key: password} # schema_registry.password_file
  schemaRegistryToken: {name: "", key: token} # schema_registry.token_file
  readToken: {name: "", key: read-token} # http.read_token_file, and the ServiceMonitor's bearer token
  writeToken: {name: "", key: write-token} # http.write_token_file

# The list of exchangers. Running pods take a change up. Past a ConfigMap's 1 MiB, use config.registry.topic.
registry:
  # Either its text, as from --set-file registry.content=exchangers.csv, or the name of a ConfigMap of yours.
  content: ""
  existingConfigMap: ""
  # The key in the ConfigMap. Its ending tells the format.
  key: exchangers.csv

# Enough for 10,000 exchangers, also while one replica owns them all. docs/performance.md has the sizing.
resources:
  requests: {cpu: 250m, memory: 512Mi}
  limits: {memory: 1Gi}

# /healthz answers during a restore and a broker outage, however long they take.
# Only a registry topic is read before it does.
startupProbe: {periodSeconds: 5, timeoutSeconds: 5, failureThreshold: 120}
livenessProbe: {periodSeconds: 20, timeoutSeconds: 10, failureThreshold: 3}
# A rebalance fails /readyz on every replica at once. One of under 30 seconds leaves them in the Service.
readinessProbe: {periodSeconds: 5, timeoutSeconds: 5, failureThreshold: 7}
terminationGracePeriodSeconds: 60

# On OpenShift, set these to null.
podSecurityContext: {runAsUser: 10001, runAsGroup: 10001, fsGroup: 10001}

fullnameOverride: ""
podAnnotations: {}
podLabels: {}
# By default the namespace's own. No token is mounted.
serviceAccountName: ""
priorityClassName: ""
nodeSelector: {}
tolerations: []
# By default the pods prefer different nodes.
affinity: {}
topologySpreadConstraints: []
extraEnv: []
extraVolumes: []
extraVolumeMounts: []

# The dashboard and the API, which every replica serves for the whole fleet.
service:
  type: ClusterIP
  port: 8080
  annotations: {}
  # Keeps the dashboard up through a broker outage, but also sends requests to pods that are starting or stopping.
  publishNotReadyAddresses: false

podDisruptionBudget:
  enabled: true
  maxUnavailable: 1

# These two need the Prometheus operator, and the labels that your Prometheus selects by.
serviceMonitor:
  enabled: false
  labels: {}
  interval: 30s
  scrapeTimeout: 20s
# The rules cover every release that Prometheus scrapes, so enable them in one.
prometheusRule:
  enabled: false
  labels: {}

# ConfigMaps for Grafana's sidecar. One release is enough here too.
dashboards:
  enabled: false
  # By default the release's.
  namespace: ""
  labels: {grafana_dashboard: "1"}
  annotations: {}

networkPolicy:
  enabled: false
  # The peers that may reach the HTTP port. Add your ingress controller.
  from:
    - podSelector: {}
    - namespaceSelector:
        matchLabels: {kubernetes.io/metadata.name: monitoring}
  # Rules for the brokers, and any schema registry or OIDC provider. DNS is added. Without any, egress stays open.
  egress: []

ingress:
  enabled: false
  className: ""
  host: ""
  tlsSecretName: ""
  annotations: {}
  # Without this, an Ingress needs credentials.readToken. Set it if the controller logs users in.
  withoutToken: false

strimzi:
  # The name and the namespace of the Kafka resource. The namespace is by default the release's.
  cluster: ""
  namespace: ""
  # kafka.strimzi.io/v1beta2 for an operator that does not serve this one.
  apiVersion: kafka.strimzi.io/v1
  topics:
    enabled: false
    replicas: 3
    # For every topic. What foulwatch itself sets on a topic wins.
    config: {min.insync.replicas: 2}
  # It is named like the StatefulSet, and so is the Secret that Strimzi makes for `credentials`.
  user:
    enabled: false
    # scram-sha-512, tls or tls-external.
    authentication: scram-sha-512
    # Read on listed source topics and on the registry's is included. Add it here for a topic_pattern.
    extraAcls: []
