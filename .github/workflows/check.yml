name: check

on:
  pull_request:
  push:
    branches: [main]

permissions:
  contents: read

jobs:
  reproduce:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v6
        with:
          fetch-depth: 0 # dvc metrics diff reads the base commit
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
          cache: pip
      - uses: actions/cache@v5
        with:
          path: ~/.cache/huggingface
          key: weights-${{ hashFiles('params.yaml') }}
          restore-keys: weights-
      - name: Install
        run: make setup TORCH_INDEX=https://download.pytorch.org/whl/cpu
      - name: Show how the committed scores change
        if: github.event_name == 'pull_request'
        shell: bash # for pipefail
        env:
          BASE: ${{ github.event.pull_request.base.sha }}
        run: |
          echo "### Scores against the base branch" >> "$GITHUB_STEP_SUMMARY"
          .venv/bin/dvc metrics diff --all --md "$BASE" | tee -a "$GITHUB_STEP_SUMMARY"
      - name: Check that they reproduce
        run: make check
      - name: Lint and test
        run: make lint test test-slow

  light:
    runs-on: ubuntu-latest
    timeout-minutes: 10
    steps:
      - uses: actions/checkout@v6
        with:
          fetch-depth: 0 # pip clones it
      - uses: actions/setup-python@v6
        with:
          python-version: "3.x"
          check-latest: true
      - run: tools/check_light.sh python
