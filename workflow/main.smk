include: "rules/common.smk"
include: "rules/published.smk"
include: "rules/fit.smk"
include: "rules/sample.smk"
include: "rules/forecast.smk"
include: "rules/evidence.smk"
include: "rules/backtest.smk"
include: "rules/report.smk"


onstart:
    for name in WAITING:
        logger.info(f"{name} is waiting for data and is left out.")


onerror:
    # The report's own job never starts after a failure, but the other studies deserve theirs.
    shell("{CALIB} published --only claims > /dev/null || true")
    shell("{CALIB} report > /dev/null || true")
    # Snakemake has no record of how those were made, so the next run must make them again.
    for done in (rules.published.output.done, rules.report.output.done):
        Path(done).unlink(missing_ok=True)
