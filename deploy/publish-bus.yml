# Lets agents outside Compose join the bus. They need a key all the same.
#
#   export SKYLEASE_PUBLISH=0.0.0.0:5555-5556 COMPOSE_FILE=docker-compose.yml:deploy/publish-bus.yml
#   docker compose up -d
#   docker compose exec -T bus sh -c \
#       'skylease keys issue acme --role uav --out /tmp/acme.key >&2 && cat /tmp/acme.key' > acme.key
#   chmod 600 acme.key
#
# SKYLEASE_PUBLISH is an address of this host and two ports in a row. 0.0.0.0 admits other hosts.
# Without it, the agents must be on this host.
services:
  bus:
    networks: [testbed, default]
    ports: ["${SKYLEASE_PUBLISH:-127.0.0.1:5555-5556}:5555-5556"]
