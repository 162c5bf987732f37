# `snakemake --cores 4` runs every study in config/config.yaml and writes results/report.html.
# The rules come with calib. Add your own below.
from calib.template import RULES


include: RULES


rule all:
    input:
        rules.report.output,
