"""What the Snakemake rules need to know: settings, flags and resources."""
