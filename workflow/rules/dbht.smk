rule dbht:
    """The hierarchy. It takes a free slot before any `apsp`, so distances do not pile up."""
    input:
        graph=f"{RUN}/graph.npy",
        distances=f"{RUN}/distances.npy",
    output:
        linkage=f"{RUN}/linkage.npy",
        groups=f"{RUN}/groups.npy",
    log:
        f"{LOGS}/{{dataset}}/{{method}}/dbht.log",
    priority: 20
    conda:
        ENVIRONMENT
    threads: THREADS["dbht"]
    resources:
        distance_matrices=1,
        mem_mb=memory("dbht"),
        runtime=minutes("dbht"),
    params:
        linkage=lambda wildcards: settings(wildcards).linkage_for(wildcards.method),
    shell:
        "tmfg-dbht dbht {input.graph:q} --distances={input.distances:q} --linkage={params.linkage} "
        "--out={output.linkage:q} --groups={output.groups:q} --threads={threads} "
        "2>&1 | tee {log:q} >&2"
