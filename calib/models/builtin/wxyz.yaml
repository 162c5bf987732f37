# Both of the paper's tables print d1 twice; the second is d. It gives no time unit, but its data
# are monthly.
name: wxyz
about: Cui, Liu and Din (2022), equation 8, with the values of its Table 2
time_unit: month
states:
  W: {value: 110, about: susceptible}
  X: {value: 80, about: acute}
  Y: {value: 30, about: chronic}
  Z: {value: 10, about: recovered}
parameters:
  Lambda: {value: 1.5, about: births, unit: people/month}
  beta: {value: 0.5, about: transmission, unit: 1/month}
  d2: {value: 0.03, about: relative infectiousness of chronic cases}
  nu: {value: 0.07, about: vaccination, unit: 1/month}
  r1: {value: 0.01, about: acute to chronic, unit: 1/month}
  d1: {value: 0.9, about: recovery of acute cases, unit: 1/month}
  d0: {value: 0.005, about: natural death, unit: 1/month}
  d: {value: 0.001253133, about: death from hepatitis B, unit: 1/month}
  delta: {value: 0.02, about: infection at birth by chronic cases, unit: 1/person}
  kappa: {value: 1e-5, about: recovery of chronic cases, unit: 1/month}
define: {N: W + X + Y + Z}
flows:
  birth: {to: W, rate: Lambda}
  infection: {from: W, to: X, rate: beta*W*(X + d2*Y)/N, new_infection: true}
  vertical: {from: W, to: Y, rate: delta*Lambda*Y, new_infection: true}
  vaccination: {from: W, to: Z, rate: nu*W}
  carriage: {from: X, to: Y, rate: r1*X}
  recovery: {from: X, to: Z, rate: d1*X}
  clearance: {from: Y, to: Z, rate: kappa*Y}
  death_W: {from: W, rate: d0*W}
  death_X: {from: X, rate: d0*X}
  death_Y: {from: Y, rate: (d0 + d)*Y}
  death_Z: {from: Z, rate: d0*Z}
