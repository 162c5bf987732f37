include: "rules/common.smk"
include: "rules/published.smk"
include: "rules/fit.smk"
include: "rules/sample.smk"
include: "rules/forecast.smk"
include: "rules/evidence.smk"
include: "rules/backtest.smk"
include: "rules/report.smk"


rule all:
    default_target: True
    input:
        rules.report.output,


onstart:
    for name in WAITING:
        logger.info(f"{name} is waiting for data and is left out.")


onerror:
    # The report's own job never starts after a failure, but the other studies deserve theirs.
    shell("{CALIB} published --only claims > /dev/null || true")
    shell("{CALIB} report > /dev/null || true")
