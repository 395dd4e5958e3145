# Two replicas behind HAProxy, with history in Redis. Users' public keys go in ./keys, a file for each.
name: rlserver

x-replica: &replica
  build:
    context: ../..
    dockerfile: deploy/Dockerfile
  environment:
    RLSERVER_HISTORY: redis://:${REDIS_PASSWORD:?set REDIS_PASSWORD}@redis:6379/0
    RLSERVER_PROXY_FROM: 172.28.0.10
    RLSERVER_DRAIN_DELAY: "3"
  volumes:
    - ./keys:/etc/rlserver/keys:ro
    - state:/var/lib/rlserver # shared, so that both present one host key
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  init: true
  restart: unless-stopped
  stop_grace_period: 30s
  depends_on: [redis]

services:
  haproxy:
    image: haproxy:lts-alpine
    ports: ["2222:2222"]
    volumes: ["./haproxy.cfg:/usr/local/etc/haproxy/haproxy.cfg:ro"]
    restart: unless-stopped
    networks:
      default: { ipv4_address: 172.28.0.10 }

  replica-1:
    <<: *replica
    hostname: replica-1
    networks:
      default: { ipv4_address: 172.28.0.11 }

  replica-2:
    <<: *replica
    hostname: replica-2
    networks:
      default: { ipv4_address: 172.28.0.12 }

  redis:
    image: redis:7-alpine
    command: [redis-server, --appendonly, "yes", --requirepass, "${REDIS_PASSWORD:?set REDIS_PASSWORD}"]
    volumes: ["redis:/data"]
    restart: unless-stopped

networks:
  default:
    ipam:
      # Fixed addresses, since the replicas trust the proxy by its address.
      config: [{ subnet: 172.28.0.0/24, ip_range: 172.28.0.128/25 }]

volumes:
  state:
  redis:
