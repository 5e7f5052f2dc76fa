# One replica, and nothing that can be left out.
replicas: 1
podDisruptionBudget: {enabled: false}
podSecurityContext: {runAsUser: null, runAsGroup: null, fsGroup: null}
resources: {requests: null, limits: null}
config:
  kafka: {brokers: "a:9092,b:9092"}
