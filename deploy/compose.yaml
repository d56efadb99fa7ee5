# sender ─ uplink ─ proxy ─ downlink ─ receiver. `deploy/testbed up` builds the image and starts it.

x-daemon: &daemon
  image: ${IMAGE:-cliffless:local}
  user: ${RUN_AS:-65532:65532}
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped
  logging:
    options: { max-size: 5m }
  healthcheck:
    test: [CMD, /cliffless, health, "8080"]
    interval: 3s
    timeout: 3s
    retries: 5

services:
  sender:
    <<: *daemon
    command:
      - send
      - /input/
      - --every=${EVERY:-5s}
      - --to=udp://proxy:7000
      - --rate=${RATE:-500kbit}
      - --http=8080
    volumes: ["${INPUT:-./input}:/input:ro"]
    networks: [uplink]
    depends_on:
      proxy: { condition: service_healthy }

  proxy:
    <<: *daemon
    command:
      - proxy
      - --from=udp://0.0.0.0:7000
      - --to=udp://receiver:7001
      - --channel=${CHANNEL:-gilbert:loss=15%,burst=4}
      - --http=8080
    networks: [uplink, downlink]
    depends_on:
      receiver: { condition: service_healthy }

  receiver:
    <<: *daemon
    command:
      - recv
      - --from=udp://0.0.0.0:7001
      - --out=/output
      - --keep=${KEEP:-100}
      - --http=0.0.0.0:8080
    volumes: ["${OUTPUT:-./output}:/output"]
    networks: [downlink]
    ports: ["127.0.0.1:${PORT-8080}:8080"]

networks:
  uplink:
    internal: true
  # An internal network cannot publish the live view. Without masquerading, this one leads nowhere.
  downlink:
    driver_opts:
      com.docker.network.bridge.enable_ip_masquerade: "false"
