rule pearson:
    """The n-by-n matrix of the data set's similarity."""
    input:
        f"{SET}/series.npy",
    output:
        f"{SET}/pearson.npy",
    log:
        f"{LOGS}/{{dataset}}/pearson.log",
    conda:
        ENVIRONMENT
    threads: THREADS["pearson"]
    resources:
        mem_mb=memory("pearson", dense=True),
        runtime=minutes("pearson", dense=True),
    params:
        flags=pearson_flags("dense"),
    shell:
        "tmfg-dbht pearson {input:q} {params.flags:q} --out={output:q} --threads={threads} "
        "2>&1 | tee {log:q} >&2"


use rule pearson as unit_series with:
    output:
        f"{SET}/unit_series.npy",
    log:
        f"{LOGS}/{{dataset}}/unit_series.log",
    resources:
        mem_mb=memory("pearson", dense=False),
        runtime=minutes("pearson", dense=False),
    params:
        flags=pearson_flags("free"),


use rule pearson as shift with:
    output:
        f"{SET}/shift.npy",
    log:
        f"{LOGS}/{{dataset}}/shift.log",
    resources:
        mem_mb=memory("pearson", dense=True),
        runtime=minutes("pearson", dense=True, shifted=True),
    params:
        flags=pearson_flags("dense", "shift"),
