#!/usr/bin/env bash
# Builds the image with buildah and tries it. It needs root, but no container engine and no registry.
set -euo pipefail
cd "$(dirname "$0")/.."
export BUILDAH_ISOLATION=chroot BUILDAH_FORMAT=docker # the other format has no health check

base=$(sed -n 's/^ARG BASE=//p' Dockerfile)
stand_in=localhost/chainplace-base
certificates=/etc/ssl/certs/ca-certificates.crt

# A Debian of the same release and Python as the base image, which trusts the certificates that this machine does.
make_stand_in() {
  local folder container
  folder=$(mktemp --directory)
  mmdebstrap --quiet --variant=minbase --include=python3,python3-pip,python-is-python3,ca-certificates \
    --customize-hook="upload $certificates $certificates" \
    --customize-hook='rm "$1"/usr/lib/python3*/EXTERNALLY-MANAGED' bookworm "$folder/root.tar"
  container=$(buildah from scratch)
  buildah add --quiet "$container" "$folder/root.tar" /
  buildah config --env PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin \
    --env SSL_CERT_FILE=$certificates --env PIP_CERT=$certificates "$container"
  buildah commit --quiet --rm "$container" $stand_in
  rm -r "$folder"
}

has_image() { buildah images --quiet "$1" >/dev/null 2>&1; }

if ! has_image "$base"; then
  echo "$base has not been pulled, so a stand-in for it is used."
  has_image $stand_in || make_stand_in
  base=$stand_in
fi
buildah bud --pull-never --build-arg "BASE=$base" --tag chainplace .

# The image's own command and health check run inside it, as its own user.
from_config() { buildah inspect --type image chainplace | jq -r ".Docker.config | $1 | @sh"; }
container=$(buildah from --pull-never chainplace)
trap 'buildah rm "$container" >/dev/null' EXIT
key=$(od -An -N16 -tx1 /dev/urandom | tr -d ' ')
buildah run --env "CHAINPLACE_API_KEYS=$key" --env "CHAINPLACE_API_KEY=$key" "$container" -- bash -ec "
  [ \$(id -u) != 0 ]
  $(from_config .Cmd) 2>/tmp/service.log &
  trap 'kill \$! && wait \$!' EXIT
  until $(from_config '.Healthcheck.Test[1:]') 2>/dev/null; do
    kill -0 \$! && ((SECONDS < 180)) || { cat /tmp/service.log; exit 1; }
    sleep 1
  done
  chainplace solve nsf --time-limit 2 --url http://127.0.0.1:8000"
echo "The image chainplace has served, passed its health check and placed an example."
