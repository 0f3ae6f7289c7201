"""What runs inside the containers of docker-compose.yml.

Compose re-creates each container whose settings differ from the last command's, the bus first, so
settings given to the services themselves would let any `up --scale` cut a run short. Only one
container sees them:

    scenario (`prepare`) ──checks and copies──▶ a volume (`stage`) ──▶ every service (`serve`)

`cli` (`run_as_owner`) stands apart. It runs one command as the owner of the user's folder.
"""
