# The one image that every Skylease service runs from. Build it from the repository's root.
ARG BASE=python:3.11-slim-bookworm
FROM ${BASE}

ENV PATH=/opt/skylease/bin:$PATH \
    PIP_DISABLE_PIP_VERSION_CHECK=1 \
    PIP_NO_CACHE_DIR=1 \
    PYTHONUNBUFFERED=1 \
    OMP_NUM_THREADS=1 \
    OPENBLAS_NUM_THREADS=1 \
    MPLCONFIGDIR=/tmp/matplotlib \
    SKYLEASE_HOME=/var/lib/skylease \
    SKYLEASE_HEALTH_FILE=/tmp/healthy

# A new volume takes the owner of the folder that it covers, so each mount point is made here.
RUN useradd --uid 10001 --user-group --no-create-home --home-dir "$SKYLEASE_HOME" skylease \
    && for role in bus orchestrator lock station uav observer; do \
        mkdir -p "$SKYLEASE_HOME/keys/$role" "$SKYLEASE_HOME/state/$role"; \
    done \
    && mkdir /runs /scenario /stage \
    && chown -R skylease: "$SKYLEASE_HOME" /runs /stage \
    && chmod g+ws /runs

COPY deploy/constraints.txt /opt/
RUN python3 -m venv /opt/skylease \
    && pip install --only-binary :all: --requirement /opt/constraints.txt

# The official image has no bytecode for the standard library, and a container cannot write any.
RUN stdlib=$(python3 -c 'import sysconfig; print(sysconfig.get_path("stdlib"))') \
    && python3 -m compileall -q -x '/(tests?|site-packages)/' "$stdlib"

WORKDIR /scenario
ENTRYPOINT ["skylease"]
CMD ["--help"]

# A service touches the file every second while the bus answers it.
HEALTHCHECK --interval=10s --timeout=10s --start-period=3m --retries=2 \
    CMD find "$SKYLEASE_HEALTH_FILE" -newermt "10 seconds ago" | grep -q .

# From here on, each Compose project has layers of its own. Otherwise two that are built at once
# leave twins in the classic builder's cache, and the next `up` may move every container to a twin.
ARG PROJECT
LABEL skylease.project=$PROJECT

# Only these steps run again when the source changes. With no index, a missing pin fails the build.
COPY . /usr/src/skylease
RUN pip install --no-index --no-build-isolation /usr/src/skylease

USER 10001:10001
