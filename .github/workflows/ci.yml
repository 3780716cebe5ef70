name: CI

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    # CodeQL is released about every two weeks.
    - cron: "17 5 * * 1"
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  test:
    name: Lints and tests
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - run: rustup update stable && rustup default stable
      - run: cargo fmt --check
      - run: cargo clippy --locked --all-targets -- -D warnings
      - run: cargo test --locked

  libraries:
    name: CodeQL's libraries on the embedded engine
    runs-on: ubuntu-latest
    timeout-minutes: 120
    steps:
      - uses: actions/checkout@v4
        with:
          path: codeql-tui
      - uses: actions/checkout@v4
        with:
          repository: microsoft/codeql
          ref: b476939a852fb30127967b833733b7a65367c4d3
          path: codeql
      - run: rustup update stable && rustup default stable
      - name: Run the tests that need only the checkout
        working-directory: codeql-tui
        env:
          CODEQL_TUI_CHECKOUT: ${{ github.workspace }}/codeql
          CODEQL_TUI_BINARY: ${{ github.workspace }}/codeql-tui/target/release/codeql-tui
        run: |
          cargo build --locked --release
          cargo test --locked --test it real::

  codeql:
    name: Behaviour on CodeQL ${{ matrix.release || 'newest' }}
    runs-on: ubuntu-latest
    timeout-minutes: 120
    strategy:
      fail-fast: false
      matrix:
        # The oldest supported release, and with no tag the newest.
        release: [v2.23.9, ""]
    steps:
      - uses: actions/checkout@v4
      - run: rustup update stable && rustup default stable
      - name: Install the CodeQL CLI
        env:
          GH_TOKEN: ${{ github.token }}
          RELEASE: ${{ matrix.release }}
        working-directory: ${{ runner.temp }}
        run: |
          gh release download ${RELEASE:+"$RELEASE"} --repo github/codeql-cli-binaries --pattern codeql-linux64.zip
          unzip -q codeql-linux64.zip
          echo "CODEQL_PATH=$PWD/codeql/codeql" >>"$GITHUB_ENV"
      - name: Run the behaviour tests
        # Each test has a JVM or two of its own.
        run: cargo test --locked --test it -- --test-threads=2

  doctor:
    name: Stepping in the standard library of ${{ matrix.release || 'the newest bundle' }} on ${{ matrix.os }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-latest, platform: linux64, release: codeql-bundle-v2.23.9 }
          - { os: ubuntu-latest, platform: linux64, release: "" }
          - { os: macos-latest, platform: osx64, release: "" }
          - { os: windows-latest, platform: win64, release: "" }
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - run: rustup update stable && rustup default stable
      - name: Install the CodeQL bundle, which has the libraries
        env:
          GH_TOKEN: ${{ github.token }}
          RELEASE: ${{ matrix.release }}
          ARCHIVE: codeql-bundle-${{ matrix.platform }}.tar.gz
        working-directory: ${{ runner.temp }}
        run: |
          # The repository's latest release may be one of the action, which has no bundle.
          newest='[.[].tagName | select(startswith("codeql-bundle-v"))][0]'
          tag=${RELEASE:-$(gh release list --repo github/codeql-action --exclude-pre-releases --json tagName --jq "$newest")}
          gh release download "$tag" --repo github/codeql-action --pattern "$ARCHIVE"
          tar -xzf "$ARCHIVE"
      - name: Try each assumption, and step into a class, a configuration and a flow module
        env:
          CODEQL_PATH: ${{ runner.temp }}/codeql
        run: |
          status=0
          cargo run --locked --release -- doctor | tee doctor.txt || status=$?
          { echo '```'; cat doctor.txt; echo '```'; } >>"$GITHUB_STEP_SUMMARY"
          grep -q 'Into a flow module' doctor.txt
          exit "$status"

  build:
    name: Build on ${{ matrix.os }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - run: rustup update stable && rustup default stable
      - run: cargo install --locked --path . --root dist
      - name: Run the demo's query
        run: |
          dist/bin/codeql-tui demo --no-open "$RUNNER_TEMP/demo"
          dist/bin/codeql-tui run --workspace "$RUNNER_TEMP/demo" --config "Demo: injection"
      - uses: actions/upload-artifact@v4
        with:
          name: codeql-tui-${{ runner.os }}-${{ runner.arch }}
          path: dist/bin
