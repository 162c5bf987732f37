# The basic epidemic with a latent period. `calib add --latent --infectious` starts from it.
name: seir
about: susceptible, latent, infectious and recovered people
time_unit: day
states:
  S: {value: 999980, about: susceptible}
  E: {value: 10, about: infected but not yet infectious}
  I: {value: 10, about: infectious}
  R: {value: 0, about: recovered}
parameters:
  beta: {value: 0.4, about: transmission, unit: 1/day}
  sigma: {value: 1/3, about: end of the latent period, unit: 1/day}
  gamma: {value: 0.2, about: recovery, unit: 1/day}
define:
  N: S + E + I + R
flows:
  infection: {from: S, to: E, rate: beta*S*I/N, new_infection: true}
  onset: {from: E, to: I, rate: sigma*E}
  recovery: {from: I, to: R, rate: gamma*I}
