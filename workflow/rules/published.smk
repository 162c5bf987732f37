from calib.published.papers import load_papers
from calib.stages.catalogue import failures_of, file_hash

try:
    PAPERS = load_papers(PROJECT.folder)
except CalibError as error:
    print(f"error: {error}", file=sys.stderr)
    sys.exit(2)

PUBLISHED = [
    "results/published/claims.csv",
    "results/published/index.html",
    "results/logs/published.done",
]
# Hashed, not listed as inputs, so that a built-in model counts too and a removed paper is noticed.
PAPERS_HASH = digest(
    [(paper.name, paper.file.model_dump()) for paper in PAPERS],
    sorted(file_hash(file) for paper in PAPERS for file in paper.model_files),
)
CITED = {table.study for paper in PAPERS for table in paper.file.tables.values()}


def cited_results(wildcards):
    """The fits and posteriors of the studies that tables name, but for those known to fail."""
    files = []
    for name in sorted(CITED.intersection(RUNNABLE)):
        failed = failures_of(PROJECT.studies[name])
        for stage in ("fit", "sample"):
            if stage in failed:
                break
            files += expand(outputs(stage), study=name)
    return files


rule published_figures:
    output:
        directory("results/published/figures"),
    log:
        "results/logs/published_figures.log",
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        papers=PAPERS_HASH,
        code=code_hash("solvers", "models", "sweeps", "published", "report"),
    shell:
        "{CALIB} published --only figures 2>&1 | tee {log:q}"


rule published:
    input:
        results=cited_results,
        figures=rules.published_figures.output,
    output:
        claims=report(PUBLISHED[0], category="Published results"),
        page=report(PUBLISHED[1], category="Published results"),
        entries="results/published/values.csv",
        done=touch(PUBLISHED[2]),
        tables=directory("results/published/tables"),
    log:
        "results/logs/published.log",
    priority: 25
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        papers=PAPERS_HASH,
        # These are no input when a study waits for data, and its datasets' caveats never are.
        studies=digest(
            [
                (name, fingerprint(study, "sample"), list(study.datasets.values()))
                for name, study in PROJECT.studies.items()
                if name in CITED
            ]
        ),
        code=code_hash(*COMPUTING, "methods.py", "sweeps", "published", "report"),
    shell:
        "{CALIB} published --only claims 2>&1 | tee {log:q}"
