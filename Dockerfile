FROM python:3.13-slim

COPY pyproject.toml constraints.txt /src/
COPY app /src/app
COPY engine /src/engine
COPY meshprice /src/meshprice
COPY workers /src/workers
RUN pip install --no-cache-dir --constraint /src/constraints.txt "/src[parquet]" \
    && useradd --create-home --uid 10001 meshprice

USER 10001
WORKDIR /home/meshprice
# Compile the kernels now. A host whose processor differs compiles them again when a worker starts.
RUN python -c "import engine; engine.warm_up()"

# This address is beyond loopback, so a container needs MESHPRICE_API_KEYS, or else MESHPRICE_ALLOW_NO_KEYS=true.
ENV MESHPRICE_HOST=0.0.0.0 MESHPRICE_PORT=8000
EXPOSE 8000
CMD ["meshprice", "serve"]
