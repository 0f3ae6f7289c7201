#!/usr/bin/env bash
# Build a stand-in for the official Python image, for a machine that reaches no image registry, and
# print its name. It holds the same Debian release and Python version, and a wheelhouse in which
# pip finds everything that deploy/Dockerfile installs. Needs root, debootstrap and Debian's apt.
#
#   SKYLEASE_BASE=$(deploy/stand-in-base.sh) docker compose build
set -euo pipefail

readonly RELEASE=bookworm PYTHON=3.11 GLIBC_MINOR=36
constraints=$(dirname "$0")/constraints.txt
image=skylease-base:$(cat "$0" "$constraints" | sha256sum | cut -c 1-12)

install_debian() {
    local mirror
    # shellcheck disable=SC2016  # apt expands the field.
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
    : "${mirror:?apt knows no Debian mirror. Run apt-get update first.}"
    debootstrap --variant=minbase --include=python3,python3-venv "$RELEASE" "$1" "$mirror"
    rm -rf "$1"/var/cache/apt/* "$1"/var/lib/apt/lists/* "$1"/usr/share/{doc,locale,man}
}

download_wheels() {
    local minor platforms=(--platform "manylinux2014_$(uname -m)")
    for minor in $(seq 17 "$GLIBC_MINOR"); do
        platforms+=(--platform "manylinux_2_${minor}_$(uname -m)")
    done
    python3 -m pip download --quiet --only-binary :all: --python-version "$PYTHON" \
        "${platforms[@]}" --requirement "$constraints" --dest "$1"
}

if ! docker image inspect "$image" >/dev/null 2>&1; then
    root=$(mktemp -d)
    trap 'rm -rf --one-file-system "$root"' EXIT
    chmod 755 "$root"
    install_debian "$root" >&2
    download_wheels "$root/wheelhouse" >&2
    tar -C "$root" -c . | docker import \
        --change 'ENV PATH=/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin LANG=C.UTF-8' \
        --change 'ENV PIP_NO_INDEX=1 PIP_FIND_LINKS=/wheelhouse' \
        - "$image" >&2
fi
echo "$image"
