apiVersion: v2
name: chainplace
description: The API and the workers of chainplace, on your own Postgres and Redis.
type: application
version: 0.1.0
