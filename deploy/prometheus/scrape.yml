# A whole Prometheus config, or the parts to add to yours. List your hosts as the targets, and give their
# daemons a `listen` address that Prometheus can reach.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - rules.yml

scrape_configs:
  - job_name: pricemark
    static_configs:
      - targets: []  # those with `pricemark run`, such as "127.0.0.1:9760"
  - job_name: pricemark-agent
    static_configs:
      - targets: ["127.0.0.1:9761"]
  - job_name: pricemark-receiver
    static_configs:
      - targets: ["127.0.0.1:9762"]
  - job_name: pricemark-sender
    static_configs:
      - targets: []  # such as "127.0.0.1:9764"
