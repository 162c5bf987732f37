# As printed, rho2 adds to both C and R; here it moves people from C to R, which keeps the total
# at 1. Assumed here: the text's "μ1 = 0.45, μ = 0.9" are rho1 and rho2; the initial values; and
# years as the time unit. The paper does not describe kappa4, rho1 or rho2: their `about` is read
# off the equations.
name: seicr
about: Regar, Singh, Deepak and Sharma, equations 1.2-1.6; the states are shares of the population
time_unit: year
states:
  S: {value: 0.493, about: susceptible, unit: share}
  E: {value: 0.0035, about: exposed, unit: share}
  I: {value: 0.0035, about: acute, unit: share}
  C: {value: 0.25, about: chronic, unit: share}
  R: {value: 0.25, about: recovered or vaccinated, unit: share}
parameters:
  p1: {value: 0.11, about: share of carriers' babies born infected}
  p2: {value: 0.1, about: share of immune mothers' babies born immune}
  p3: {value: 0.059, about: share of acute cases that become chronic}
  vartheta: {value: 0.0121, about: birth and death, unit: 1/year}
  p: {value: 0.82, about: transmission, unit: 1/year}
  mu: {value: 0.1, about: relative infectiousness of carriers}
  kappa1: {value: 6, about: exposed to acute, unit: 1/year}
  kappa2: {value: 4, about: end of the acute stage, unit: 1/year}
  kappa3: {value: 0.025, about: recovery of carriers, unit: 1/year}
  kappa4: {value: 0.06, about: loss of immunity, unit: 1/year}
  rho1: {value: 0.45, about: vaccination, unit: 1/year}
  rho2: {value: 0.9, about: treatment, unit: 1/year}
flows:
  birth: {to: S, rate: vartheta}
  infection: {from: S, to: E, rate: p*(I + mu*C)*S, new_infection: true}
  vertical: {from: S, to: C, rate: vartheta*p1*C, new_infection: true}
  born_immune: {from: S, to: R, rate: vartheta*p2*R}
  vaccination: {from: S, to: R, rate: rho1*S}
  onset: {from: E, to: I, rate: kappa1*E}
  carriage: {from: I, to: C, rate: p3*kappa2*I}
  recovery: {from: I, to: R, rate: (1 - p3)*kappa2*I}
  clearance: {from: C, to: R, rate: kappa3*C}
  treatment: {from: C, to: R, rate: rho2*C}
  waning: {from: R, to: S, rate: kappa4*R}
  death_S: {from: S, rate: vartheta*S}
  death_E: {from: E, rate: vartheta*E}
  death_I: {from: I, rate: vartheta*I}
  death_C: {from: C, rate: vartheta*C}
  death_R: {from: R, rate: vartheta*R}
