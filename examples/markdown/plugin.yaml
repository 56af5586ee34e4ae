name: markdown
version: 1.0.0
usage: Print responses as Markdown tables
description: Adds the output format `markdown` to Restish.
