# Opens one pull request a week with every upgrade that plugins.yaml allows. Copy it to .github/workflows.
name: Upgrade plugins

on:
  schedule:
    - cron: "17 5 * * 1"
  workflow_dispatch:

permissions:
  contents: write
  pull-requests: write

concurrency: upgrade-plugins

jobs:
  upgrade:
    runs-on: ubuntu-latest
    env:
      BRANCH: plugset/upgrade
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false

      # Write the owner of your copy of plugset's repository in place of OWNER.
      - name: Install plugset
        uses: OWNER/plugset@v0.1.0
        with:
          sync: "false"

      # Locking may start a plugin, so this step gets no token that can write.
      - name: Move the lock
        run: plugset lock --upgrade --format markdown >"$RUNNER_TEMP/body.md"

      - name: Open or update the pull request
        env:
          GH_TOKEN: ${{ github.token }}
        run: |
          if git diff --quiet -- plugins.lock; then
            exit 0
          fi
          git switch --create "$BRANCH"
          git -c user.name="github-actions[bot]" -c user.email="41898282+github-actions[bot]@users.noreply.github.com" \
            commit --message "Upgrade plugins" -- plugins.lock
          gh auth setup-git
          git push --force origin "$BRANCH"
          if [ -n "$(gh pr list --head "$BRANCH" --json number --jq '.[].number')" ]; then
            gh pr edit "$BRANCH" --body-file "$RUNNER_TEMP/body.md"
          else
            gh pr create --head "$BRANCH" --title "Upgrade plugins" --body-file "$RUNNER_TEMP/body.md"
          fi
