# Snakemake applies this to every run. It looks in profiles/default, hence the link at the root.
rerun-incomplete: true
# The workflow holds a lock of its own, which a killed run cannot leave behind.
nolock: true
scheduler: greedy
quiet: [rules, host]
