# The paper prints no parameter values: these follow from its series (17-20). It gives no time unit;
# years are assumed. Nor does it describe the parameters: `about` is read off the equations.
# B has no natural death, as printed.
name: abci
about: Raza et al. (2023), equations 1-4
time_unit: year
states:
  A: {value: 100, about: susceptible}
  B: {value: 40, about: acute}
  C: {value: 20, about: chronic}
  I: {value: 5, about: recovered or vaccinated}
parameters:
  b: {value: 0.4, about: births, unit: people/year}
  rho: {value: 0.005, about: transmission by chronic cases, unit: 1/(person·year)}
  xi0: {value: 0.03, about: natural death, unit: 1/year}
  psi: {value: 0.02, about: vaccination, unit: 1/year}
  xi1: {value: 0.002, about: death from hepatitis B, unit: 1/year}
  gamma: {value: 0.01, about: acute to chronic, unit: 1/year}
  sigma1: {value: 0.05, about: recovery of acute cases, unit: 1/year}
  sigma2: {value: 0.06, about: recovery of chronic cases, unit: 1/year}
flows:
  birth: {to: A, rate: b}
  infection: {from: A, to: B, rate: rho*A*C, new_infection: true}
  vaccination: {from: A, to: I, rate: psi*A}
  carriage: {from: B, to: C, rate: gamma*B}
  recovery: {from: B, to: I, rate: sigma1*B}
  clearance: {from: C, to: I, rate: sigma2*C}
  death_A: {from: A, rate: xi0*A}
  death_B: {from: B, rate: xi1*B}
  death_C: {from: C, rate: (xi0 + xi1)*C}
  death_I: {from: I, rate: xi0*I}
