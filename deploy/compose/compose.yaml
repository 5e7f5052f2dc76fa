# A simulated city on a laptop: docker compose --file deploy/compose/compose.yaml up --build
# Anybody who reaches a port is let in, so every port is on loopback.
name: foulwatch

x-foulwatch: &foulwatch
  build: {context: ../.., dockerfile: deploy/Dockerfile}
  read_only: true
  cap_drop: [ALL]
  environment:
    FOULWATCH_KAFKA__BROKERS: kafka:9092
    FOULWATCH_KAFKA__CONNECT_TIMEOUT: 5m

services:
  kafka:
    image: apache/kafka:4.4.0
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_LISTENERS: INSIDE://:9092,CONTROLLER://localhost:9093,OUTSIDE://:9094
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:9092,OUTSIDE://127.0.0.1:9094
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,CONTROLLER:PLAINTEXT,OUTSIDE:PLAINTEXT
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: 0
    ports: ["127.0.0.1:9094:9094"]
    volumes: ["kafka:/var/lib/kafka/data"]

  simulator:
    <<: *foulwatch
    entrypoint: [bash, /usr/local/bin/simulate]
    init: true
    depends_on: [kafka]
    healthcheck: {test: [CMD, test, -e, /data/coming.csv], interval: 2s, retries: 150}
    volumes: ["./simulate:/usr/local/bin/simulate:ro", "city:/data"]

  foulwatch:
    <<: *foulwatch
    hostname: foulwatch
    command: [run, --exchangers, /data/exchangers.csv]
    depends_on:
      simulator: {condition: service_healthy}
    ports: ["127.0.0.1:8080:8080"]
    volumes: ["city:/data:ro"]

  prometheus:
    image: prom/prometheus:v3.5.0
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./prometheus.yaml:/etc/prometheus/prometheus.yml:ro
      - ../helm/foulwatch/files/rules.yaml:/etc/prometheus/rules.yaml:ro
      - prometheus:/prometheus

  grafana:
    image: grafana/grafana:12.1.0
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/foulwatch/dashboards/fleet.json
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./grafana/datasources.yaml:/etc/grafana/provisioning/datasources/foulwatch.yaml:ro
      - ./grafana/dashboards.yaml:/etc/grafana/provisioning/dashboards/foulwatch.yaml:ro
      - ../helm/foulwatch/files/dashboards:/etc/foulwatch/dashboards:ro

volumes:
  city:
  kafka:
  prometheus:
