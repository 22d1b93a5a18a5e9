# docker compose up --build --detach --scale worker=3

x-confined: &confined
  image: ${REPLICARLO_IMAGE:-replicarlo}
  init: true
  read_only: true
  tmpfs: ["/tmp:exec"]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  coordinator:
    <<: *confined
    build:
      context: ../..
      dockerfile: deploy/container/Dockerfile
      args: [BUILD_IMAGE, BASE_IMAGE, PREBUILT]
    command: [coordinator, --listen, "0.0.0.0:7070"]
    environment:
      REPLICARLO_STORE: /var/lib/replicarlo
      # The address in the access files, for clients and workers outside Compose.
      REPLICARLO_ADVERTISE: ${REPLICARLO_ADVERTISE:-127.0.0.1:7070}
    ports: ["${REPLICARLO_PUBLISH:-127.0.0.1:7070}:7070"]
    volumes: ["store:/var/lib/replicarlo"]
    healthcheck:
      test: [CMD, replicarlo, status, --access, /var/lib/replicarlo/client.access, --coordinator, "127.0.0.1:7070"]
      interval: 5s
      start_period: 60s
    restart: unless-stopped

  # Hands workers their access file and nothing else: the store also holds the clients' token and
  # the TLS key, and a script can read whatever its worker can.
  share-access:
    <<: *confined
    entrypoint: [cp, /var/lib/replicarlo/worker.access, /etc/replicarlo/]
    command: []
    network_mode: none
    volumes: ["store:/var/lib/replicarlo:ro", "worker-access:/etc/replicarlo"]
    depends_on:
      coordinator: { condition: service_healthy }

  worker:
    <<: *confined
    command: [worker]
    environment:
      REPLICARLO_ACCESS: /etc/replicarlo/worker.access
      REPLICARLO_COORDINATOR: coordinator:7070
      REPLICARLO_THREADS: ${REPLICARLO_THREADS:-1}
    volumes: ["worker-access:/etc/replicarlo:ro"]
    depends_on:
      share-access: { condition: service_completed_successfully }
    restart: unless-stopped

volumes:
  store:
  worker-access:
