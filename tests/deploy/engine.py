"""Drives Docker and Compose."""

import json
import shutil
import socket
from functools import cache
from urllib.request import ProxyHandler, build_opener

from deploy.shell import ROOT, Runs, attempt, environment, run, unique_name, wait_for
from support.needs import unavailable


def docker(*arguments, **options):
    return run("docker", *arguments, **options)


def containers(*filters):
    """What `docker inspect` says of each running container that passes the filters."""
    ids = docker("ps", "--quiet", *(f"--filter={each}" for each in filters)).split()
    return json.loads(attempt("docker", "inspect", *ids).stdout) if ids else []


def is_healthy(container):
    return container["State"]["Health"]["Status"] == "healthy"


def runs_in(container, folder="/runs"):
    return Runs(("docker", "exec", container["Id"], "skylease"), folder)


def secret_keys_in(container):
    """The role of each secret key that the container can see."""
    folders = ("/var/lib/skylease", "/run", "/stage", "/usr/src/skylease")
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


def scales(**replicas):
    return [f"--scale={service}={count}" for service, count in replicas.items()]


@cache
def builder():
    """Compose refuses a Buildx that does not know its own version, as conda-forge's does not."""
    buildx = attempt("docker", "buildx", "version")
    return {"DOCKER_BUILDKIT": 0} if buildx.returncode or "v0.0.0" in buildx.stdout else {}


class Project:
    """The Compose file in a folder, under a name and a port that nothing else uses.

    Its settings hold for every command, as if they were in `.env`.
    """

    def __init__(self, base, *overrides, folder=ROOT, program=("docker", "compose"), **settings):
        if not shutil.which(program[0]) or attempt(*program, "version").returncode:
            unavailable(f"`{' '.join(program)}` is not installed")
        self.name, self.port, self.folder = unique_name(), free_ports(1), folder
        self._program = program
        self._settings = (
            builder()
            | settings
            | {
                "COMPOSE_FILE": ":".join(("docker-compose.yml", *overrides)),
                "COMPOSE_HTTP_TIMEOUT": 300,
                "COMPOSE_PROJECT_NAME": self.name,
                "SKYLEASE_BASE": base,
                "SKYLEASE_DASHBOARD_PORT": self.port,
            }
        )

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.attempt("kill")
        self.compose("down", "--volumes", "--remove-orphans")
        names = docker("images", "--format={{.Repository}}:{{.Tag}}", f"skylease:{self.name}*")
        attempt("docker", "rmi", *names.split())

    def line(self, *words, **settings):
        """A command that runs in the project's folder, with these settings for it alone."""
        values = (f"{name}={value}" for name, value in (self._settings | settings).items())
        return ("env", f"--chdir={self.folder}", *values, *words)

    def attempt(self, *arguments, **settings):
        return attempt(*self.line(*self._program, *arguments, **settings), env=environment())

    def compose(self, *arguments, **settings):
        return run(*self.line(*self._program, *arguments, **settings), env=environment())

    def up(self, **replicas):
        self.compose("up", "--detach", *scales(**replicas))

    def containers(self, service=None):
        labels = {"project": self.name} | ({"service": service} if service else {})
        return containers(*(f"label=com.docker.compose.{k}={v}" for k, v in labels.items()))

    def container_ids(self):
        return {each["Id"] for each in self.containers()}

    def wait_until_healthy(self, count):
        wait_for(
            f"{count} healthy containers", lambda: sum(map(is_healthy, self.containers())) == count
        )

    def dashboard(self, path=""):
        """What it answers at its published port."""
        url = f"http://127.0.0.1:{self.port}/{path}"
        with build_opener(ProxyHandler({})).open(url, timeout=60) as response:
            return response.read().decode()

    def logs(self):
        return self.compose("logs", "--no-color", "--tail=40")

    @property
    def live(self):
        return runs_in(*self.containers("bus"))

    @property
    def kept(self):
        """The runs, as read when no service is up."""
        return Runs(self.line(*self._program, "run", "--rm", "-T", "cli"), "/runs")
