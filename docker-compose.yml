# The testbed in containers, until stopped. docs/deployment.md lists the settings.
#
#   docker compose up                                 start it, and open the address that it prints
#   docker compose up -d --scale uav=20               add UAVs while it runs
#   docker compose run --rm cli trace show /runs      read the newest run
#   docker compose down                               end the run, and keep its trace

x-container: &container
  image: ${SKYLEASE_IMAGE:-skylease}:${COMPOSE_PROJECT_NAME:-latest}
  pull_policy: never
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-build: &build
  context: .
  dockerfile: deploy/Dockerfile
  args:
    BASE: ${SKYLEASE_BASE:-python:3.11-slim-bookworm}
    PROJECT: ${COMPOSE_PROJECT_NAME:-latest}

# No setting may appear in a service of the run: Compose would re-create it whenever a command
# leaves that setting out. They all go to `scenario`, and reach the others through `stage`.
x-service: &service
  <<: *container
  entrypoint: [python, -P, -m, skylease.compose.serve]
  restart: on-failure:5
  stop_grace_period: 20s
  networks: [testbed]
  logging:
    driver: json-file
    options: {max-size: 10m, max-file: "3"}
  environment: &environment
    SKYLEASE_BUS: tcp://bus:5555

x-agent: &agent
  <<: *service
  environment:
    <<: *environment
    SKYLEASE_LOG_LEVEL: warning

x-files: &files ${SKYLEASE_FILES:-./examples}:/scenario:ro
x-stage: &stage stage:/stage:ro

# Once the scenario is checked, services start in any order. The rest of depends_on is for stopping,
# which goes the other way: stations settle their contracts, then UAVs leave, then the orchestrator
# ends the run, and the bus records it all.
services:
  # Every `up` builds the image and runs this once. If it fails, so does `up`, and its log says why.
  scenario:
    <<: *container
    build: *build
    pull_policy: build
    entrypoint: [python, -P, -m, skylease.compose.prepare]
    network_mode: none
    environment:
      <<: *environment
      SKYLEASE_DASHBOARD_URL: &url http://127.0.0.1:${SKYLEASE_DASHBOARD_PORT:-8050}
      SKYLEASE_FILES:
      SKYLEASE_SCENARIO:
      SKYLEASE_OPTIONS:
      SKYLEASE_PLUGINS:
      SKYLEASE_MAX_TRACE_MB:
      SKYLEASE_LOG_FORMAT:
      SKYLEASE_LOG_LEVEL:
    volumes: [*files, "stage:/stage", "orchestrator-state:/var/lib/skylease/state/orchestrator"]
    healthcheck:
      disable: true

  bus:
    <<: *service
    command: bus --bus tcp://0.0.0.0:5555 --runs /runs
    depends_on:
      scenario: {condition: service_completed_successfully}
    volumes:
      - *stage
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
    command: orchestrator
    depends_on: [bus]
    volumes:
      - stage:/stage
      - orchestrator-key:/var/lib/skylease/keys/orchestrator:ro
      - orchestrator-state:/var/lib/skylease/state/orchestrator

  lock:
    <<: *agent
    command: lock
    depends_on: [bus]
    volumes:
      - *stage
      - lock-key:/var/lib/skylease/keys/lock:ro
      - lock-state:/var/lib/skylease/state/lock

  uav:
    <<: *agent
    command: uav
    depends_on: [lock, orchestrator]
    deploy:
      replicas: 14
    volumes:
      - *stage
      - uav-key:/var/lib/skylease/keys/uav:ro
      - uav-state:/var/lib/skylease/state/uav

  station:
    <<: *agent
    command: station --fill
    depends_on: [uav]
    deploy:
      replicas: 4
    volumes:
      - *stage
      - station-key:/var/lib/skylease/keys/station:ro
      - station-state:/var/lib/skylease/state/station

  # It reads the trace, so it needs neither a key nor a way to the bus.
  dashboard:
    <<: *service
    image: ${SKYLEASE_IMAGE:-skylease}:${COMPOSE_PROJECT_NAME:-latest}-dashboard
    build: *build
    pull_policy: build
    command: dashboard /runs --host 0.0.0.0 --port 8050
    depends_on: [bus]
    networks: [default]
    ports: ["127.0.0.1:${SKYLEASE_DASHBOARD_PORT:-8050}:8050"]
    environment:
      SKYLEASE_DASHBOARD_URL: *url
    volumes: [*stage, "runs:/runs:ro"]
    healthcheck:
      test:
        - CMD
        - bash
        - -c
        - >-
          exec 3<>/dev/tcp/127.0.0.1/8050 &&
          printf 'GET /health HTTP/1.0\r\nHost: 127.0.0.1\r\n\r\n' >&3 && grep -q '^HTTP/1.. 200' <&3

  # Any skylease command, in the user's folder and with the runs at hand. `up` does not start it.
  cli:
    <<: *container
    # It builds only a missing image, since Compose prints a build to the command's standard output.
    build: *build
    profiles: [cli]
    entrypoint: [python, -P, -m, skylease.compose.run_as_owner]
    command: --help
    # It is root only until it has become the owner of that folder.
    user: "0"
    cap_add: [SETUID, SETGID]
    network_mode: none
    working_dir: /work
    environment:
      SKYLEASE_SCENARIO:
      SKYLEASE_PLUGINS:
      SKYLEASE_LOG_FORMAT:
    volumes: [*files, "${SKYLEASE_FILES:-.}:/work", "runs:/runs"]
    healthcheck:
      disable: true

networks:
  testbed:
    internal: true

volumes:
  runs:
  stage:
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
