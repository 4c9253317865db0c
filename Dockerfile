# The Home Assistant app: the Debian package, with no systemd.
FROM debian:trixie-slim AS build
RUN apt-get update && apt-get install -y --no-install-recommends ca-certificates python3
COPY . /source
RUN /source/scripts/package /dist

FROM debian:trixie-slim
COPY --from=build /dist/*.deb /tmp/
# The token that the install makes must not end up in the image.
RUN apt-get update && apt-get install -y --no-install-recommends /tmp/*.deb >/dev/null \
    && rm -rf /tmp/*.deb /var/lib/apt/lists /var/lib/dm16x-bridge
CMD ["dm16x-bridge", "run", "/data/bridge.yaml", "--setup", "--supervisor", "--state-dir", "/data"]
