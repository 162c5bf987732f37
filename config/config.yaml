# config/README.md explains every key. `calib check` validates this file.
seed: 1

datasets:
  usa:
    file: data/usa_acute.csv
    time: year
    value: cases
    end: 2021  # the papers' window; 2022 and 2023 test the forecasts
    about: Reported acute hepatitis B, USA (CDC)
    unit: cases a year
    caveat: >-
      The counts of 18 years from 1967 to 1987 are second-hand: they agree with a third party's copy
      of CDC's table, but were not seen in CDC's own. CDC's publications differ for 2005 and 2019.
  nhanes:
    file: data/usa_surveys.csv
    survey: true
    where: {marker: HBsAg}
    about: HBsAg in the USA (NHANES)
    caveat: NHANES leaves out prisons and the homeless.
  china_potential:
    file: data/china_potential.csv
    about: Potential hepatitis B infections, China (Ojonimi et al. 2025, Table 3)
    unit: people
    computed: true
    caveat: This series is another model's output, not surveillance.
  china_rate:
    file: data/china_reported_rate.csv
    about: Reported hepatitis B, mainland China (Jiang et al. 2022)
    unit: cases per 100,000 a year
    caveat: Most of these reports are chronic cases newly found, not new infections.
  china_surveys:
    file: data/china_surveys.csv
    survey: true
    about: HBsAg in China's national surveys
    caveat: Rows of one year overlap in age, their intervals were not seen, and some are second-hand.
  china_hepb_births: {file: data/china_inputs.csv, value: births, about: "Births, China (UN 2022)"}
  china_hepb_life: {file: data/china_inputs.csv, value: life_expectancy, about: "Life expectancy, China (UN 2022)"}
  china_hepb_hepb3: {file: data/china_inputs.csv, value: hepb3, about: "Three doses, China"}
  china_hepb_birth_dose: {file: data/china_inputs.csv, value: birth_dose, about: "Timely birth dose, China"}
  swat:
    file: data/swat_2020.csv
    about: Hepatitis B, Swat, 2020 (Cui et al. 2022)
    unit: cases a month
    caveat: The paper shows these counts only in a figure, so any values here were typed in locally.
  synthetic_monthly:
    file: data/synthetic_monthly.csv
    about: Synthetic monthly counts
    unit: cases
    synthetic: true
    caveat: Synthetic data, drawn by data/make_synthetic_monthly.py from known parameters.

# Each study samples the noise that its residuals imply: normal for absolute residuals, lognormal
# for log ones, and counts for the deviance. The posterior is then the uncertainty of the
# least-squares fit. The USA's and China's residuals follow one another, so the noise is AR(1). Its
# correlation stops at 0.7, because with more the noise would carry the level of the series, and the
# curve would drift away from it.
#
# Where a USA study counts new infections, one in 6.5 is reported (Klevens et al. 2014, Am J Public
# Health 104:482). The acute stage is taken to last three months, 5% of adults' infections to become
# chronic, and life to last 78.6 years. Bounds span what is plausible by a wide margin; a rate known
# only to its order of magnitude has a log-uniform prior.
#
# Two kinds of caution remain on purpose. The papers' models keep their constant rates, since they
# are what is being tested; usa_vaccination shows what a change in time adds. And where a fit rests
# on a bound, the bound stays: beyond it the value is either implausible or as good as zero.
studies:
  usa_slacp: &usa_slacp
    title: Yavuz et al.'s model on the USA
    about: Yavuz et al.'s set-up, with the USA's cases matched to the acute state
    dataset: usa
    model: slacp
    operator: caputo
    observe: A
    nonnegative: true  # the model lets S fall below zero, and such curves can fit well too
    residuals: absolute  # as lsqcurvefit has them
    noise: normal
    correlation: ar1
    # One series cannot determine 16 quantities, and the posterior shows by how much.
    free:
      Lambda: {bounds: [1e-2, 1e4], prior: log-uniform}
      m: {bounds: [1e-2, 1e4], prior: log-uniform}
      beta: {bounds: [1e-9, 1e-2], prior: log-uniform}
      r: {bounds: [1e-2, 1], prior: log-uniform}
      tau: {bounds: [1e-6, 1], prior: log-uniform}
      eta: {bounds: [1e-6, 1], prior: log-uniform}
      gamma: {bounds: [1e-2, 10], prior: log-uniform}
      sigma: {bounds: [1e-3, 1], prior: log-uniform}
      rho: {bounds: [1e-3, 2], prior: log-uniform}
      mu_d: {bounds: [1e-4, 0.5], prior: log-uniform}
      delta: {bounds: [1e-9, 0.1], prior: log-uniform}
      theta: {bounds: [1e-2, 12], prior: log-uniform}
      S(0): {bounds: [1e3, 1e8], prior: log-uniform}
      L(0): {bounds: [10, 1e6], prior: log-uniform}
      C(0): {bounds: [10, 1e6], prior: log-uniform}
      order: [0.3, 1]
      noise_rho: [0, 0.7]
    backtest: {origins: [2011]}  # only one, since each origin's posterior takes minutes

  usa_slacp_full:
    <<: *usa_slacp
    title: Yavuz et al.'s model on the USA, with four ensembles
    about: usa_slacp with four ensembles, as a stricter check on its posterior
    optional: true
    sampling: {ensembles: 4}

  usa_vaccination:
    title: Vaccination model on the USA
    about: >-
      Reported cases as a flow and the carriers of NHANES, with migration, vaccination from 1982,
      infant vaccination from 1991, and transmission that changes smoothly
    series:
      usa: {dataset: usa, observe: {flow: infection}, noise: lognormal, correlation: ar1}
      nhanes: {dataset: nhanes, observe: {share: A + C}}
    model: config/models/vaccination.yaml
    operator: caputo
    residuals: log
    set:
      reporting(usa): 0.154
      births: 4.95e6  # which gives the 270 million of whom NHANES' 730,000 carriers in 2003 are 0.27%
      S(0): 1.97e8  # the population in 1966
      C(0): imported*m_early/(sigma + mu)  # in balance with the arrivals, as no data show it
      r: 0.24  # as in Yavuz et al.; a changing transmission leaves nothing to estimate it from
      t_adults: {date: 1982}
      t_infants: {date: 1991}
      t_early: {date: 1976}
      t_late: {date: 2006}
    changes: {transmission: smooth}  # the order stays at 1, as it could not be told from this
    free:
      beta: {bounds: [0.004, 20], prior: log-uniform}  # at first, an acute case infects 0.001 to 5
      # The cases cannot tell this from the smooth change. About a quarter of adults are vaccinated
      # (Bhuiyan et al. 2020, Diseases 8:10), after three decades.
      nu: {bounds: [1e-3, 0.1], prior: lognormal, median: 0.01, sd: 0.5}
      imported: {bounds: [0.05, 20], prior: log-uniform}  # some leave again, or are not surveyed
      noise_rho(usa): [0, 0.7]
    sweeps:
      order: {vary: {order: [0.8, 0.9, 0.95, 1]}, show: [A, C]}
    bifurcation: {beta: [0.01, 5]}
    target: {reduction: 0.9, below: 2015, by: 2030}
    scenarios:
      vaccinate_adults:
        title: Faster vaccination
        about: Vaccinate susceptible people five times as fast
        from: 2024
        change: {nu: {times: 5}}
      treat_carriers:
        title: Treatment of carriers
        about: Treat a fifth of the carriers each year, which ends their infectiousness
        from: 2024
        change: {sigma: 0.22}
    control:
      illustrative: true  # these prices, in dollars, show the method and are no estimates
      from: 2024
      until: 2040
      controls: {nu: [0.01, 0.25], sigma: [0.02, 0.3]}  # vaccinate faster; treat carriers
      # An infection, a carrier's year, a vaccination, a treatment, and the cost of scaling up.
      cost: 5e4*infection + 1000*C + 20*nu*S + 6000*sigma*C + 5e9*(nu^2 + sigma^2)
      discount: 0.03

  usa_wxyz:
    title: Cui et al.'s model on the USA
    about: Cui et al.'s model for a group at risk, with reported cases as a flow
    dataset: usa
    model: wxyz  # its rates are per month
    operator: caputo-fabrizio
    observe: {flow: infection}
    residuals: log
    noise: lognormal
    correlation: ar1
    # Adults enter at the rate that renews a million people, and none of them is infected at birth.
    set: {reporting: 0.154, Lambda: 1060, delta: 0, d0: 0.00106, d1: 0.317, r1: 0.0167, kappa: 0.0017, X(0): 2400, Z(0): 0}
    free:
      beta: {bounds: [0.04, 2], prior: log-uniform}  # an acute case infects 0.1 to 6 people
      d2: {bounds: [0.01, 1], prior: log-uniform}
      nu: {bounds: [1e-4, 0.025], prior: log-uniform}  # up to 30% a year
      W(0): {bounds: [1e6, 2e8], prior: log-uniform}  # from a small group at risk to everyone
      Y(0): {bounds: [1e3, 2e6], prior: log-uniform}
      order: [0.3, 1]
      noise_rho: [0, 0.7]

  usa_abci:
    title: Raza et al.'s model on the USA
    about: Raza et al.'s model, in which only carriers transmit, with reported cases as a flow
    dataset: usa
    model: abci
    operator: caputo
    observe: {flow: infection}
    residuals: log
    noise: lognormal
    correlation: ar1
    set: {reporting: 0.154, xi0: 0.0127, sigma1: 3.8, gamma: 0.2, sigma2: 0.02, B(0): 2400, I(0): 0}
    free:
      rho: {bounds: [1e-9, 1e-4], prior: log-uniform}  # per pair, so it spans the range of A(0)
      psi: {bounds: [1e-3, 0.3], prior: log-uniform}
      b: {bounds: [1e3, 4e6], prior: log-uniform}  # up to all births
      A(0): {bounds: [1e6, 2e8], prior: log-uniform}
      C(0): {bounds: [1e3, 2e6], prior: log-uniform}
      order: [0.3, 1]
      noise_rho: [0, 0.7]

  usa_seicr:
    title: Regar et al.'s model on the USA
    about: Regar et al.'s model of population shares, with reported cases as a flow
    dataset: usa
    model: seicr
    operator: caputo-fabrizio
    observe: {flow: onset}
    residuals: log
    noise: lognormal
    correlation: ar1
    # Carriers start the epidemic in a susceptible group. Immunity lasts, and no treatment cures.
    set: {S(0): 1, E(0): 0, I(0): 0, R(0): 0, kappa4: 0, rho2: 0}
    free:
      p: {bounds: [0.5, 20], prior: log-uniform}
      mu: {bounds: [0.01, 1], prior: log-uniform}
      rho1: {bounds: [1e-3, 0.3], prior: log-uniform}
      C(0): {bounds: [1e-5, 0.05], prior: log-uniform}
      reporting: {bounds: [1.5e5, 3e7], prior: log-uniform}  # 0.154 of 1 to 200 million people
      order: [0.05, 1]  # a bound of 0.3 would cut its posterior off
      noise_rho: [0, 0.7]

  china_seictvr:
    title: Ojonimi et al.'s model on China
    about: Ojonimi et al.'s five fitted rates on their Table 3
    dataset: china_potential
    model: seictvr
    operator: caputo
    observe: IA
    residuals: log
    noise: lognormal
    correlation: ar1
    free:
      alpha2: {bounds: [1e-3, 8], prior: log-uniform}  # incubation takes at least 45 days
      alpha6: {bounds: [1e-3, 2], prior: log-uniform}  # an infection is chronic after six months
      gamma2: {bounds: [1e-3, 10], prior: log-uniform}
      gamma4: {bounds: [1e-3, 10], prior: log-uniform}
      sigma2: {bounds: [1e-3, 10], prior: log-uniform}
      E(0): {bounds: [1e4, 1e8], prior: log-uniform}
      IC(0): {bounds: [1e4, 1e8], prior: log-uniform}
      order: [0.3, 1]
      noise_rho: [0, 0.7]
      # A computed curve has no noise, so the intervals are those of an assumed error of 0.2%.
      noise_sd: {bounds: [0.002, 0.5], prior: log-uniform}

  china_seicr:
    title: Regar et al.'s model on China
    about: Regar et al.'s model, with reports as a fixed share of the carriers each year
    dataset: china_rate
    model: seicr
    operator: caputo
    observe: C
    residuals: log
    noise: lognormal
    correlation: ar1
    # A highly endemic population: 7.5% are carriers, half are immune, and immunity lasts.
    set: {S(0): 0.4, E(0): 0.002, I(0): 0.003, C(0): 0.075, R(0): 0.52, kappa4: 0}
    free:
      p: {bounds: [0.5, 50], prior: log-uniform}
      rho1: {bounds: [1e-3, 0.5], prior: log-uniform}
      rho2: {bounds: [1e-3, 0.1], prior: log-uniform}  # few carriers are cured in a year
      reporting: {bounds: [100, 1e4], prior: log-uniform}  # 0.1% to 10% of carriers, per 100,000
      order: [0.3, 1]
      noise_rho: [0, 0.7]

  china_hepb:  # as `calib add --survey` writes it; docs/surveys.md gives each prior's source
    title: Hepatitis B by age in China
    about: The national surveys, the infections behind them, and WHO's targets for 2030
    optional: true
    dataset: china_surveys
    observe: {share: A + C}
    noise: beta-binomial
    residuals: deviance
    model: hepb
    operator: integer
    origin: 1950
    inputs:
      births: china_hepb_births
      life_expectancy: china_hepb_life
      hepb3: china_hepb_hepb3
      birth_dose: china_hepb_birth_dose
    set: {t_fall: {date: 1995}, growth: 0.0172}
    free:
      children: {bounds: [1e-6, 3], prior: log-uniform}
      general: {bounds: [0.005, 50], prior: lognormal, median: 0.5, sd: 0.8}
      vertical: {bounds: [0.02, 1], prior: lognormal, median: 0.25, sd: 0.4}
      fall: {bounds: [0, 5], prior: normal, median: 0, sd: 0.7}
      sigma: {bounds: [0.002, 0.05], prior: lognormal, median: 0.0102, sd: 0.25}
      failure: {bounds: [0.005, 0.5], prior: lognormal, median: 0.05, sd: 0.3}
      birth_failure: {bounds: [0.01, 1], prior: lognormal, median: 0.2, sd: 0.5}
    starts: 6
    sampling: {walkers: 32}
    forecast: 15
    outcomes:
      infections: {flow: [infection, carrier_at_birth, cleared_at_birth]}
      under_five: {share: A + C, ages: 0-4}
    targets:
      incidence: {outcome: infections, reduction: 0.9, below: 2015, by: 2030}
      children: {outcome: under_five, under: 0.1, by: 2030}
    scenarios:
      higher_coverage:
        title: Higher coverage
        from: 2026
        change: {hepb3: 97.5, birth_dose: 97.5}

  swat_wxyz:
    title: Cui et al.'s model on Swat
    about: Cui et al.'s set-up; it runs once the twelve counts are typed into data/swat_2020.csv
    dataset: swat
    model: wxyz
    operator: caputo-fabrizio
    observe: X
    residuals: absolute  # as in the paper
    noise: normal
    # Twelve counts carry few quantities. `relative` values are multiples of the first counts.
    set: {Y(0): {value: 0.4, relative: true}, Z(0): 0, delta: 0}
    free:
      beta: {bounds: [0.05, 20], prior: log-uniform}
      d1: {bounds: [0.05, 5], prior: log-uniform}
      W(0): {bounds: [1, 1e4], prior: log-uniform, relative: true}
      X(0): {bounds: [0.05, 5], prior: log-uniform, relative: true}
      order: [0.3, 1]

  synthetic_wxyz:
    title: Cui et al.'s model on synthetic counts
    about: Recovers known values from synthetic counts; beta 0.9, d1 0.45, X(0) 40 and order 0.8
    dataset: synthetic_monthly
    model: wxyz
    operator: caputo-fabrizio
    observe: X
    residuals: deviance
    noise: poisson
    set: {W(0): 20000, Y(0): 30, Z(0): 0, nu: 0.005, delta: 0}
    free:
      beta: {bounds: [0.05, 20], prior: log-uniform}
      d1: {bounds: [0.05, 5], prior: log-uniform}
      X(0): {bounds: [1, 1e4], prior: log-uniform}
      order: [0.3, 1]
