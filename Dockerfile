# The image of Millrace's workers, for Dataflow and other engines that run containers: docs/dataflow.md
# It holds no pipeline. Each job stages its own, which the entry point fetches.
ARG NODE_VERSION=22
FROM node:${NODE_VERSION}-slim
COPY dist/millrace-worker.cjs /opt/millrace/millrace-worker.cjs
ENTRYPOINT ["node", "/opt/millrace/millrace-worker.cjs"]
