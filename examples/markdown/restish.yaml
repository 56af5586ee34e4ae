hooks: [formatter]
formatter_names: [markdown]
