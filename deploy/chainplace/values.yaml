# The image that you have built from the Dockerfile, such as registry.example.org/chainplace:1. It is required.
image: ""
imagePullSecrets: []

# The name of a Secret with CHAINPLACE_DATABASE_URL, CHAINPLACE_BROKER_URL and CHAINPLACE_API_KEYS. It is required.
# Any other setting may be in it too.
secret: ""

# Settings that are no secret, without their prefix, as in RETENTION_DAYS: 30.
settings: {}

api:
  replicas: 2
  resources:
    requests: {cpu: 250m, memory: 512Mi}
    limits: {memory: 2Gi}

# A job uses as many threads as the limit on cpu allows. Keep the limit on memory above JOB_MEMORY_MB.
worker:
  replicas: 2
  resources:
    requests: {cpu: 2, memory: 2Gi}
    limits: {cpu: 2, memory: 6Gi}

migration:
  resources:
    requests: {cpu: 100m, memory: 256Mi}
    limits: {memory: 1Gi}

service:
  type: ClusterIP
  port: 8000
