# Lets agents outside Compose join the bus. They need a key all the same.
#
#   docker compose -f docker-compose.yml -f deploy/publish-bus.yml up
#
# SKYLEASE_PUBLISH is an address of this host and two ports in a row. 0.0.0.0 admits other hosts.
services:
  bus:
    networks: [testbed, default]
    ports: ["${SKYLEASE_PUBLISH:-127.0.0.1:5555-5556}:5555-5556"]
