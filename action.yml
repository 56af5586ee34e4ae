name: Set up plugset
description: Installs plugset and the locked plugins of kubectl, Helm, Restish and Grafana, for the rest of the job.
branding:
  icon: package
  color: blue

inputs:
  file:
    description: The set to install. Its lock must be beside it.
    default: plugins.yaml
  root:
    description: The directory for the plugins. The default is one in the runner's temporary directory.
    default: ""
  sync:
    description: With `false`, the action only installs plugset.
    default: "true"
  cache:
    description: With `false`, downloads are not kept between jobs.
    default: "true"
  url:
    description: The address of the release's files. The default is the release of this action's version and repository.
    default: ""

runs:
  using: composite
  steps:
    - name: Install plugset
      shell: bash
      env:
        URL: ${{ inputs.url }}
        ACTION_REPOSITORY: ${{ github.action_repository }}
      run: bash "$GITHUB_ACTION_PATH/release/action/install.sh"

    - name: Find the lock, the cache and the root
      id: paths
      if: inputs.sync == 'true'
      shell: bash
      env:
        FILE: ${{ inputs.file }}
        ROOT: ${{ inputs.root }}
      run: bash "$GITHUB_ACTION_PATH/release/action/paths.sh"

    - name: Restore the downloads
      if: inputs.sync == 'true' && inputs.cache == 'true'
      uses: actions/cache@v4
      with:
        path: ${{ steps.paths.outputs.cache }}
        key: plugset-${{ runner.os }}-${{ runner.arch }}-${{ hashFiles(steps.paths.outputs.lock) }}

    - name: Install the plugins
      if: inputs.sync == 'true'
      shell: bash
      env:
        FILE: ${{ inputs.file }}
        ROOT: ${{ steps.paths.outputs.root }}
      run: plugset sync --locked -f "$FILE" --root "$ROOT"

    - name: Export the environment
      if: inputs.sync == 'true' && runner.os != 'Windows'
      shell: bash
      env:
        FILE: ${{ inputs.file }}
        ROOT: ${{ steps.paths.outputs.root }}
      run: plugset env --shell github -f "$FILE" --root "$ROOT" >>"$GITHUB_ENV"

    # Git's bash puts its own directories first on PATH, and they must not reach the later steps.
    - name: Export the environment on Windows
      if: inputs.sync == 'true' && runner.os == 'Windows'
      shell: pwsh
      env:
        FILE: ${{ inputs.file }}
        ROOT: ${{ steps.paths.outputs.root }}
      run: plugset env --shell github -f $env:FILE --root $env:ROOT >> $env:GITHUB_ENV
