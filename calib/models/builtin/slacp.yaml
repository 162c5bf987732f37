name: slacp
about: Yavuz, Akyüz, Bayraktar and Özdemir (2024), equation 3.1, with the values of its Table 1
time_unit: year
raise_to_order: true
states:
  S: {value: 7000, about: susceptible}
  L: {value: 400, about: latent}
  A: {value: 1497, about: acute}
  C: {value: 90, about: carriers}
  P: {value: 250, about: protected}
parameters:
  Lambda: {value: 0.22996, about: recruitment, unit: people/year}
  mu: {value: 3.4857e-5, about: natural death, unit: 1/year}
  beta: {value: 0.001, about: transmission by acute cases, unit: 1/(person·year)}
  r: {value: 0.24, about: relative infectiousness of carriers}
  tau: {value: 0.029, about: infection of newborns by acutely infected mothers, unit: 1/person}
  gamma: {value: 0.2, about: recovery of acute cases, unit: 1/year}
  sigma: {value: 0.183, about: recovery of carriers, unit: 1/year}
  rho: {value: 0.212, about: acute to carrier, unit: 1/year}
  mu_d: {value: 0.1, about: death from hepatitis B, unit: 1/year}
  m: {value: 0.54, about: immigration, unit: people/year}
  delta: {value: 0.02, about: transmission by latent cases, unit: 1/(person·year)}
  theta: {value: 0.251, about: latent to acute, unit: 1/year}
  eta: {value: 0.3, about: babies born infected, unit: 1/person}
flows:
  arrival: {to: S, rate: Lambda + m}
  infection: {from: S, to: L, rate: (beta*A + r*beta*C + delta*L)*S, new_infection: true}
  vertical: {from: S, to: A, rate: Lambda*(tau + eta)*A, new_infection: true}
  onset: {from: L, to: A, rate: theta*L}
  carriage: {from: A, to: C, rate: rho*A}
  recovery: {from: A, to: P, rate: gamma*A}
  clearance: {from: C, to: P, rate: sigma*C}
  death_S: {from: S, rate: mu*S}
  death_L: {from: L, rate: mu*L}
  death_A: {from: A, rate: (mu + mu_d)*A}
  death_C: {from: C, rate: mu*C}
  death_P: {from: P, rate: mu*P}
