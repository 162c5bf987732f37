# The model that `calib add` starts from. With these defaults nothing changes in time; a study sets
# or fits what it needs. Transmission depends on shares, so the rates mean the same in a population
# of any size.
name: sacr
about: susceptible, acute, chronic and immune people, with vaccination and seasons
time_unit: year
states:
  S: {value: 1e6, about: susceptible}
  A: {value: 250, about: acute}
  C: {value: 4000, about: chronic}
  R: {value: 0, about: immune}
parameters:
  beta: {value: 2, about: transmission by acute cases, unit: 1/year}
  r: {value: 0.06, about: relative infectiousness of chronic cases}
  gamma: {value: 4, about: end of the acute stage, unit: 1/year}
  q: {value: 0.05, about: share of acute cases that become chronic}
  sigma: {value: 0.02, about: end of chronic infection, unit: 1/year}
  mu: {value: 0.0125, about: entry to and exit from the population, unit: 1/year}
  nu: {value: 0, about: vaccination and other protection of the susceptible, unit: 1/year}
  t_vaccine: {value: 0, about: start of vaccination, unit: year}
  season_cos: {value: 0, about: yearly wave in transmission that peaks at t = 0}
  season_sin: {value: 0, about: yearly wave in transmission that peaks a quarter later}
define:
  N: S + A + C + R
  season: 1 + season_cos*cos(2*pi*t) + season_sin*sin(2*pi*t)
flows:
  entry: {to: S, rate: mu*N}
  infection: {from: S, to: A, rate: beta*season*S*(A + r*C)/N, new_infection: true}
  vaccination: {from: S, to: R, rate: nu*step(t - t_vaccine)*S}
  carriage: {from: A, to: C, rate: q*gamma*A}
  recovery: {from: A, to: R, rate: (1 - q)*gamma*A}
  clearance: {from: C, to: R, rate: sigma*C}
  exit_S: {from: S, rate: mu*S}
  exit_A: {from: A, rate: mu*A}
  exit_C: {from: C, rate: mu*C}
  exit_R: {from: R, rate: mu*R}
