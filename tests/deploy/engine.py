"""Drives Docker and Compose."""

import json
import shutil
import socket
from functools import cache

from deploy.shell import Runs, attempt, environment, run, unique_name, wait_for
from support.needs import unavailable


def docker(*arguments, **options):
    return run("docker", *arguments, **options)


def containers(*filters):
    """What `docker inspect` says of each running container that passes the filters."""
    ids = docker("ps", "--quiet", *(f"--filter={each}" for each in filters)).split()
    return json.loads(attempt("docker", "inspect", *ids).stdout) if ids else []


def is_healthy(container):
    return container["State"]["Health"]["Status"] == "healthy"


def runs_in(container):
    return Runs(("docker", "exec", container["Id"], "skylease"), "/runs")


def secret_keys_in(container):
    """The role of each secret key that the container can see."""
    folders = ("/var/lib/skylease", "/run", "/scenario", "/usr/src/skylease")
    search = ("find", *folders, "-name", "*.key", "-exec", "grep", "-h", '"role"', "{}", "+")
    lines = docker("exec", container["Id"], *search).splitlines()
    return sorted(line.split('"')[3] for line in lines)


def free_ports(count):
    """The first of so many in a row."""
    while True:
        with socket.create_server(("127.0.0.1", 0)) as first:
            port = first.getsockname()[1]
            try:
                for other in range(port + 1, port + count):
                    socket.create_server(("127.0.0.1", other)).close()
            except (OSError, OverflowError):
                continue
            return port


@cache
def compose_command():
    if attempt("docker", "compose", "version").returncode == 0:
        return ("docker", "compose")
    if not shutil.which("docker-compose"):
        unavailable("Docker Compose is not installed")
    return ("docker-compose",)


class Project:
    """The repository's own Compose file, under a name and a port that nothing else uses."""

    def __init__(self, image, *overrides, **settings):
        self.name, self.port = unique_name(), free_ports(1)
        files = (f"--file={file}" for file in ("docker-compose.yml", *overrides))
        settings |= {"SKYLEASE_IMAGE": image, "SKYLEASE_DASHBOARD_PORT": self.port}
        self._command = (
            *("env", *(f"{name}={value}" for name, value in settings.items())),
            *(*compose_command(), f"--project-name={self.name}", *files),
        )

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.compose("kill")
        self.compose("down", "--volumes", "--remove-orphans")

    def compose(self, *arguments):
        return run(*self._command, *arguments, env=environment(COMPOSE_HTTP_TIMEOUT=300))

    def up(self, **replicas):
        self.compose("up", "--detach", *(f"--scale={name}={n}" for name, n in replicas.items()))

    def containers(self, service=None):
        labels = {"project": self.name} | ({"service": service} if service else {})
        return containers(*(f"label=com.docker.compose.{k}={v}" for k, v in labels.items()))

    def wait_until_healthy(self, count):
        wait_for(
            f"{count} healthy containers", lambda: sum(map(is_healthy, self.containers())) == count
        )

    def logs(self):
        return self.compose("logs", "--no-color", "--tail=40")

    @property
    def live(self):
        return runs_in(*self.containers("bus"))

    @property
    def kept(self):
        """The runs, as read when no service is up."""
        return Runs((*self._command, "run", "--rm", "-T", "cli"), "/runs")
