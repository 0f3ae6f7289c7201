# The testbed in containers, until stopped. docs/deployment.md lists the settings.
#
#   docker compose up                                 start it, and open the address that it prints
#   docker compose up -d --scale uav=20               add UAVs while it runs
#   docker compose run --rm cli trace show /runs      read the newest run
#   docker compose down                               end the run, and keep its trace

x-container: &container
  image: ${SKYLEASE_IMAGE:-skylease}
  pull_policy: never
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-service: &service
  <<: *container
  restart: on-failure:5
  stop_grace_period: 20s
  networks: [testbed]
  logging:
    driver: json-file
    options: {max-size: 10m, max-file: "3"}
  environment: &environment
    SKYLEASE_BUS: tcp://bus:5555
    SKYLEASE_LOG_FORMAT:
    SKYLEASE_PLUGINS:
    SKYLEASE_SCENARIO:

x-files: &files ${SKYLEASE_FILES:-./examples}:/scenario:ro

# Services start in any order. depends_on is for stopping, which goes the other way: stations settle
# their contracts, then UAVs leave, then the orchestrator ends the run, and the bus records it all.
services:
  bus:
    <<: *service
    build:
      context: .
      dockerfile: deploy/Dockerfile
      args:
        BASE: ${SKYLEASE_BASE:-python:3.11-slim-bookworm}
    command: bus --bus tcp://0.0.0.0:5555 --runs /runs
    volumes:
      - runs:/runs
      - bus-state:/var/lib/skylease/state/bus
      # The bus makes every key at its first start. Each other container sees only its own.
      - bus-key:/var/lib/skylease/keys/bus
      - orchestrator-key:/var/lib/skylease/keys/orchestrator
      - lock-key:/var/lib/skylease/keys/lock
      - station-key:/var/lib/skylease/keys/station
      - uav-key:/var/lib/skylease/keys/uav
      - observer-key:/var/lib/skylease/keys/observer

  orchestrator:
    <<: *service
    command: orchestrator --forever ${SKYLEASE_OPTIONS:-}
    depends_on: [bus]
    volumes:
      - *files
      - orchestrator-key:/var/lib/skylease/keys/orchestrator:ro
      - orchestrator-state:/var/lib/skylease/state/orchestrator

  lock:
    <<: *service
    command: lock
    depends_on: [bus]
    volumes:
      - lock-key:/var/lib/skylease/keys/lock:ro
      - lock-state:/var/lib/skylease/state/lock

  uav:
    <<: *service
    command: uav
    depends_on: [lock, orchestrator]
    deploy:
      replicas: 14
    volumes:
      - *files
      - uav-key:/var/lib/skylease/keys/uav:ro
      - uav-state:/var/lib/skylease/state/uav

  station:
    <<: *service
    command: station --fill
    depends_on: [uav]
    deploy:
      replicas: 4
    volumes:
      - *files
      - station-key:/var/lib/skylease/keys/station:ro
      - station-state:/var/lib/skylease/state/station

  # It reads the trace, so it needs neither a key nor a way to the bus.
  dashboard:
    <<: *service
    command: dashboard /runs --host 0.0.0.0 --port 8050
    depends_on: [bus]
    networks: [default]
    ports: ["127.0.0.1:${SKYLEASE_DASHBOARD_PORT:-8050}:8050"]
    environment:
      <<: *environment
      SKYLEASE_DASHBOARD_URL: http://127.0.0.1:${SKYLEASE_DASHBOARD_PORT:-8050}
    volumes: [*files, "runs:/runs:ro"]
    healthcheck:
      test:
        - CMD
        - bash
        - -c
        - >-
          exec 3<>/dev/tcp/127.0.0.1/8050 &&
          printf 'GET /health HTTP/1.0\r\nHost: 127.0.0.1\r\n\r\n' >&3 && grep -q '^HTTP/1.. 200' <&3

  # Any skylease command, with the runs at hand. `up` does not start it.
  cli:
    <<: *container
    profiles: [cli]
    network_mode: none
    environment: *environment
    volumes: [*files, "runs:/runs"]
    healthcheck:
      disable: true

networks:
  testbed:
    internal: true

volumes:
  runs:
  bus-key:
  bus-state:
  orchestrator-key:
  orchestrator-state:
  lock-key:
  lock-state:
  station-key:
  station-state:
  uav-key:
  uav-state:
  observer-key:
