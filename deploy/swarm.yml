# The testbed as a Docker Swarm stack, which passes each service its key as a secret.
#
#   export SKYLEASE_IMAGE=registry.example/skylease SKYLEASE_KEYS=~/swarm/keys
#   docker build -f deploy/Dockerfile -t $SKYLEASE_IMAGE . && docker push $SKYLEASE_IMAGE
#   SKYLEASE_HOME=~/swarm skylease keys init
#   docker node update --label-add skylease=hub NODE
#   docker stack deploy -c deploy/swarm.yml skylease
#   docker service scale skylease_uav=100
#
# The stack publishes no port, as Swarm cannot limit one to loopback. For a dashboard, on the hub:
#
#   docker run --rm -p 127.0.0.1:8050:8050 -v skylease_runs:/runs:ro --no-healthcheck \
#       $SKYLEASE_IMAGE dashboard /runs --host 0.0.0.0
#
# SKYLEASE_STATIONS and SKYLEASE_UAVS set the first numbers of replicas. The stack also reads the
# settings of docs/deployment.md for the scenario, options, plug-ins and trace limit. For your own
# files, build an image on this one that copies them to /scenario.
#
# A volume belongs to one node, so the bus, the orchestrator and the lock stay on the node labelled
# skylease=hub. Stations and UAVs run anywhere. One that moves to another node joins as a new agent,
# since its state stays behind.
#
# `docker stack rm` stops everything at once. To settle every contract, first scale station, uav and
# orchestrator to 0, in that order.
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
