#!/usr/bin/env bash
# Builds the Dockerfile from the committed checkout with buildah, which needs no engine and no image registry.
# Then an ordinary user runs the demo, a job on two ranks and the explorer in the image.
# Needs root, buildah and debootstrap.
#
#   scripts/check_image.sh FOLDER     the base system and the images are kept in FOLDER, about 5 GB
set -euo pipefail
folder=$(realpath -m "${1:?name a folder for the images}")
cd "$(dirname "${BASH_SOURCE[0]}")/.."

export BUILDAH_ISOLATION=chroot
buildah() { command buildah --root "$folder/storage" --runroot "$folder/run" --storage-driver vfs "$@"; }

# A bare Debian 13 stands in for debian:13-slim. Its pip trusts the certificates that this computer trusts.
make_base() {
    local root=$folder/debian container
    [[ -e $root/etc/debian_version ]] || debootstrap --variant=minbase trixie "$root" >/dev/null
    rm -rf "$root"/var/cache/apt/* "$root"/var/lib/apt/lists/* "$root"/usr/share/{info,locale,man}/*
    cp /etc/ssl/certs/ca-certificates.crt "$root/etc/host-certificates.crt"
    container=$(buildah from scratch)
    buildah add --quiet "$container" "$root" /
    buildah config --env PIP_CERT=/etc/host-certificates.crt \
        --env PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin "$container"
    buildah commit --quiet --rm "$container" localhost/trixie
}

mkdir -p "$folder"
buildah inspect --type image localhost/trixie &>/dev/null || make_base

context=$(mktemp -d "$folder/context.XXXXXX")
trap 'rm -rf "$context"' EXIT
git archive HEAD | tar -x -C "$context"
buildah bud --pull-never --build-arg BASE=localhost/trixie -t localhost/stpod "$context"

container=$(buildah from --pull-never localhost/stpod)
trap 'rm -rf "$context"; buildah rm "$container" >/dev/null' EXIT
buildah run --user 4321:4321 "$container" bash -ec '
    stpod demo
    mpiexec -n 2 python /opt/stpod/demos/hyperelastic_beam.py
    stpod new bolt && stpod solve bolt.toml --set mesh.cells=6 -o bolt.vtkhdf
    python -c "import adios2, igl, manifold3d, mmgpy"
    stpod explore stpod-demo/model.h5 --port 18080 --no-browser >explorer.log 2>&1 &
    trap "kill $!" EXIT
    for _ in $(seq 120); do address=$(grep -om1 "http://[^ ]*" explorer.log) && break; sleep 1; done
    python -c "import sys, urllib.request as web; assert web.urlopen(sys.argv[1]).read()" "$address"
'
buildah images localhost/stpod
echo "The image builds, and the demo, remeshing, MPI and the explorer work in it."
