# The testbed as a Docker Swarm stack, with the keys as secrets. See docs/deployment.md.
#
#   skylease keys init
#   SKYLEASE_KEYS=... SKYLEASE_IMAGE=... docker stack deploy -c deploy/swarm.yml skylease
#
# A volume belongs to one node, so the bus, the orchestrator and the lock stay on the node labelled
# skylease=hub. Stations and UAVs run anywhere.
version: "3.8"

x-service: &service
  image: ${SKYLEASE_IMAGE:?name an image that every node has or can pull}
  init: true
  read_only: true
  cap_drop: [ALL]
  stop_grace_period: 20s
  networks: [testbed]
  logging:
    driver: json-file
    options: {max-size: 10m, max-file: "3"}
  environment:
    SKYLEASE_BUS: tcp://bus:5555
    SKYLEASE_KEY: /run/secrets/own.key
    SKYLEASE_LOG_FORMAT: json
    SKYLEASE_MAX_TRACE_MB: ${SKYLEASE_MAX_TRACE_MB:-}
    SKYLEASE_PLUGINS: ${SKYLEASE_PLUGINS:-}
    SKYLEASE_SCENARIO: ${SKYLEASE_SCENARIO:-stadium}

x-anywhere: &anywhere
  # Clients connect to the bus itself, with no load balancer between.
  endpoint_mode: dnsrr
  restart_policy: {condition: on-failure}

x-on-the-hub: &on-the-hub
  <<: *anywhere
  placement:
    constraints: [node.labels.skylease == hub]

x-scratch: &scratch {type: tmpfs, target: /tmp}
x-own-key: &own-key {target: own.key, uid: "10001", mode: 0400}

services:
  bus:
    <<: *service
    command: bus --bus tcp://0.0.0.0:5555 --runs /runs --keys /run/secrets
    deploy: *on-the-hub
    volumes: [*scratch, "runs:/runs", "bus-state:/var/lib/skylease/state/bus"]
    secrets:
      - {<<: *own-key, source: bus.key, target: bus.key}
      - orchestrator.pub
      - lock.pub
      - station.pub
      - uav.pub

  orchestrator:
    <<: *service
    command: orchestrator --forever ${SKYLEASE_OPTIONS:-}
    deploy: *on-the-hub
    volumes: [*scratch, "orchestrator-state:/var/lib/skylease/state/orchestrator"]
    secrets: [{<<: *own-key, source: orchestrator.key}]

  lock:
    <<: *service
    command: lock
    deploy: *on-the-hub
    volumes: [*scratch, "lock-state:/var/lib/skylease/state/lock"]
    secrets: [{<<: *own-key, source: lock.key}]

  station:
    <<: *service
    command: station --fill
    deploy:
      <<: *anywhere
      replicas: ${SKYLEASE_STATIONS:-4}
    volumes: [*scratch, "station-state:/var/lib/skylease/state/station"]
    secrets: [{<<: *own-key, source: station.key}]

  uav:
    <<: *service
    command: uav
    deploy:
      <<: *anywhere
      replicas: ${SKYLEASE_UAVS:-14}
    volumes: [*scratch, "uav-state:/var/lib/skylease/state/uav"]
    secrets: [{<<: *own-key, source: uav.key}]

networks:
  testbed:
    driver: overlay
    internal: true
    attachable: true

volumes:
  runs:
  bus-state:
  orchestrator-state:
  lock-state:
  station-state:
  uav-state:

secrets:
  bus.key: {file: "${SKYLEASE_KEYS:?name the folder that skylease keys init made}/bus/bus.key"}
  orchestrator.key: {file: "${SKYLEASE_KEYS}/orchestrator/orchestrator.key"}
  lock.key: {file: "${SKYLEASE_KEYS}/lock/lock.key"}
  station.key: {file: "${SKYLEASE_KEYS}/station/station.key"}
  uav.key: {file: "${SKYLEASE_KEYS}/uav/uav.key"}
  orchestrator.pub: {file: "${SKYLEASE_KEYS}/bus/orchestrator.pub"}
  lock.pub: {file: "${SKYLEASE_KEYS}/bus/lock.pub"}
  station.pub: {file: "${SKYLEASE_KEYS}/bus/station.pub"}
  uav.pub: {file: "${SKYLEASE_KEYS}/bus/uav.pub"}
