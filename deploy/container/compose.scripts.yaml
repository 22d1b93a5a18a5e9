# Lets workers run Python and R models, and so any code that a client submits:
# docker compose -f compose.yaml -f compose.scripts.yaml up --build --detach

services:
  worker:
    image: ${REPLICARLO_IMAGE:-replicarlo}-scripts
    build:
      context: ../..
      dockerfile: deploy/container/Dockerfile
      args:
        - BUILD_IMAGE
        - PREBUILT
        - BASE_IMAGE=${WORKER_BASE_IMAGE:-debian:trixie-slim}
        - PACKAGES=${WORKER_PACKAGES-python3-numpy r-base-core}
    command: [worker, --allow-scripts]
