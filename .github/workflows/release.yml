name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  test:
    uses: ./.github/workflows/test.yml

  build:
    runs-on: ubuntu-latest
    timeout-minutes: 180
    container:
      image: rust:1.95-bookworm
      # The checks make network namespaces and mounts.
      options: --privileged
    env:
      PLUGSET_RELEASE_URL: ${{ github.server_url }}/${{ github.repository }}/releases/download/${{ github.ref_name }}
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false

      - name: Compare the tag with the version
        run: |
          if ! grep --quiet --line-regexp --fixed-strings "version = \"${GITHUB_REF_NAME#v}\"" Cargo.toml; then
            echo "::error file=Cargo.toml::The version is not that of the tag $GITHUB_REF_NAME"
            exit 1
          fi

      - uses: mamba-org/setup-micromamba@v2
        with:
          init-shell: none

      - run: release/build

      - run: release/check

      - uses: actions/upload-artifact@v4
        with:
          name: dist
          path: dist
          compression-level: 0
          if-no-files-found: error

  try:
    needs: build
    strategy:
      fail-fast: false
      matrix:
        runner: [macos-latest, macos-15-intel, windows-latest, ubuntu-24.04-arm]
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 20
    steps:
      - name: Keep line endings as they were committed
        run: git config --global core.autocrlf false

      - uses: actions/checkout@v4
        with:
          persist-credentials: false

      - uses: actions/download-artifact@v4
        with:
          name: dist
          path: dist

      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"

      - uses: azure/setup-kubectl@v4

      - uses: azure/setup-helm@v4

      - name: Serve the release
        run: |
          python -m http.server --bind 127.0.0.1 --directory dist 8000 >"$RUNNER_TEMP/server.log" 2>&1 &
          curl --fail --silent --show-error --retry 8 --retry-connrefused http://127.0.0.1:8000/checksums.txt

      - name: Install plugset and the example plugins
        uses: ./
        with:
          url: http://127.0.0.1:8000
          file: examples/plugins.yaml
          cache: "false"

      - name: Run the plugins in kubectl and Helm
        run: |
          kubectl whereami
          images=$(echo '{kind: Pod, spec: {containers: [{image: nginx}]}}' | helm images)
          grep nginx <<<"$images"

      - name: Run the wheel
        run: |
          python -m pip install uv
          uvx --no-index --find-links dist plugset --version

  publish:
    needs: [test, try]
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          name: dist
          path: dist

      - name: Publish the release
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
          PRERELEASE: ${{ contains(github.ref_name, '-') }}
        run: gh release create "$GITHUB_REF_NAME" --verify-tag --generate-notes --prerelease="$PRERELEASE" dist/*
