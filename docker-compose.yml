# docker compose up                      the exchange, an away market and a subscriber
# docker compose --profile load up       and ten minutes of load
# docker compose --profile cluster up    and a leader with a standby, on three NATS servers
name: aemi

x-aemi: &aemi
  build: .

x-client: &client
  <<: *aemi
  healthcheck: { disable: true }

x-nats: &nats
  image: nats:2.11
  profiles: [cluster]

services:
  exchange:
    <<: *aemi
    command: [serve, --config, /etc/aemi/exchange.toml]
    ports: ["127.0.0.1:9878:9878", "127.0.0.1:8080:8080"]
    volumes: ["exchange:/data"]

  away:
    <<: *aemi
    command: [serve, --config, /etc/aemi/away.toml]
    ports: ["127.0.0.1:9879:9878", "127.0.0.1:8081:8080"]
    volumes: ["away:/data"]

  subscriber:
    <<: *client
    command: [watch, --config, /etc/aemi/subscriber.toml]
    depends_on:
      exchange: { condition: service_healthy }

  load:
    <<: *client
    profiles: [load]
    command: [load, --host, exchange, --sender, LOAD, --password, load-password,
              --symbol, "TECH:112.50", --rate, "1000", --seconds, "600"]
    depends_on:
      exchange: { condition: service_healthy }

  cluster-a:
    <<: *aemi
    profiles: [cluster]
    command: [serve, --config, /etc/aemi/cluster.toml]
    ports: ["127.0.0.1:9880:9878", "127.0.0.1:8082:8080"]
    volumes: ["cluster-a:/data"]

  cluster-b:
    <<: *aemi
    profiles: [cluster]
    command: [serve, --config, /etc/aemi/cluster.toml]
    ports: ["127.0.0.1:9881:9878", "127.0.0.1:8083:8080"]
    volumes: ["cluster-b:/data"]

  cluster-subscriber:
    <<: *client
    profiles: [cluster]
    command: [watch, --config, /etc/aemi/cluster-subscriber.toml]

  nats-1:
    <<: *nats
    command: [--config, /etc/aemi/nats.conf, --name, nats-1]
    volumes: ["./config/docker:/etc/aemi:ro", "nats-1:/data"]

  nats-2:
    <<: *nats
    command: [--config, /etc/aemi/nats.conf, --name, nats-2]
    volumes: ["./config/docker:/etc/aemi:ro", "nats-2:/data"]

  nats-3:
    <<: *nats
    command: [--config, /etc/aemi/nats.conf, --name, nats-3]
    volumes: ["./config/docker:/etc/aemi:ro", "nats-3:/data"]

volumes:
  exchange:
  away:
  cluster-a:
  cluster-b:
  nats-1:
  nats-2:
  nats-3:
