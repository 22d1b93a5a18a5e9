# From the repository's root: docker build -f deploy/container/Dockerfile -t replicarlo .

# The base image's glibc must be no older than the build image's.
ARG BUILD_IMAGE=rust:1.95-slim-bookworm
ARG BASE_IMAGE=debian:trixie-slim

FROM ${BUILD_IMAGE} AS build
# A binary in the build context, to use instead of compiling.
ARG PREBUILT=
WORKDIR /source
COPY . .
RUN if [ -n "$PREBUILT" ]; then install -D "$PREBUILT" /built/bin/replicarlo; \
    else cargo install --locked --path . --root /built; fi

FROM ${BASE_IMAGE}
USER 0
# Debian packages for users' scripts, such as "python3-numpy" or "r-base-core".
ARG PACKAGES=
RUN if [ -n "$PACKAGES" ]; then \
        apt-get update && \
        DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends $PACKAGES && \
        rm -rf /var/lib/apt/lists/*; \
    fi
# A new volume takes its owner from the folder that it is mounted on.
RUN echo 'replicarlo:x:10001:10001::/tmp:/usr/sbin/nologin' >> /etc/passwd && \
    echo 'replicarlo:x:10001:' >> /etc/group && \
    install -d -o 10001 -g 10001 -m 700 /var/lib/replicarlo /etc/replicarlo && \
    install -d -o 10001 -g 10001 /work
COPY LICENSE-APACHE LICENSE-MIT /usr/share/doc/replicarlo/
COPY --from=build /built/bin/replicarlo /usr/local/bin/
USER 10001:10001
WORKDIR /work
EXPOSE 7070
ENTRYPOINT ["replicarlo"]
CMD ["--help"]
