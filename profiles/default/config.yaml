# Snakemake reads these flags by itself, since the folder lies beside the Snakefile.
# After Ctrl-C, the same command carries on.
rerun-incomplete: true
# The default scheduler solves an integer program for each of hundreds of short jobs.
scheduler: greedy
