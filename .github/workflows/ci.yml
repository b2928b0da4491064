name: CI
on:
  push:
    branches: [main]
  pull_request:
permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0  # the compatibility tests check out the released main
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: .ci/run

  image:
    runs-on: ubuntu-24.04
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v4
      - run: docker compose up --build --detach --wait
      - name: Price the paper's put through a worker
        shell: bash
        run: |
          curl --fail-with-body --silent --retry 20 --retry-delay 1 --retry-all-errors \
            http://127.0.0.1:8000/readyz
          curl --fail-with-body --silent http://127.0.0.1:8000/v1/price -d '{
            "payoff": {"type": "put", "strike": 30}, "maturity": 1, "spot": 30, "probability": 0.95,
            "market": {"volatility": 0.25, "drift": 0.05, "lending_rate": 0, "borrowing_rate": 0.05}}' |
            jq --exit-status '.price > 2.144 and .price < 2.146'
      - if: failure()
        run: docker compose logs
