global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [rules.yaml]

scrape_configs:
  - job_name: foulwatch
    static_configs:
      - targets: ["foulwatch:8080"]
        labels: {namespace: compose}
