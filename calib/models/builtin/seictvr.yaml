# Assumed here: Table 2's α4, which is in no equation, is alpha6; theta6, which is missing, equals
# theta2; and all the initial values, of which the paper gives none.
name: seictvr
about: Ojonimi et al. (2025), equation 6, with the values of its Table 2
time_unit: year
states:
  S: {value: 2e8, about: susceptible}
  E: {value: 3e6, about: exposed}
  IA: {value: 368566, about: acute}
  IC: {value: 1e5, about: chronic}
  T: {value: 5e4, about: in treatment}
  V: {value: 3e7, about: vaccinated}
  R: {value: 1e6, about: recovered}
parameters:
  Lambda: {value: 16540000, about: recruitment, unit: people/year}
  beta1: {value: 1e-9, about: transmission by acute cases, unit: 1/year}
  beta2: {value: 0.8328, about: transmission by chronic cases, unit: 1/year}
  beta3: {value: 0.8214, about: transmission by treated cases, unit: 1/year}
  alpha2: {value: 0.058426, about: exposed to acute, unit: 1/year}
  alpha6: {value: 0.143597, about: acute to chronic, unit: 1/year}
  gamma2: {value: 0.278267, about: recovery under treatment, unit: 1/year}
  gamma4: {value: 0.5, about: recovery of chronic cases, unit: 1/year}
  theta2: {value: 0.032, about: treatment of acute cases, unit: 1/year}
  theta6: {value: 0.032, about: treatment of chronic cases, unit: 1/year}
  sigma2: {value: 0.05, about: loss of immunity, unit: 1/year}
  mu: {value: 0.07, about: natural death, unit: 1/year}
  delta2: {value: 0.3, about: death from acute infection, unit: 1/year}
  delta7: {value: 0.02, about: death from chronic infection, unit: 1/year}
  delta4: {value: 0.02, about: death from hepatitis B under treatment, unit: 1/year}
  omega1: {value: 0.5521, about: vaccination, unit: 1/year}
  omega2: {value: 0.1, about: waning of the vaccine, unit: 1/year}
define: {N: S + E + IA + IC + T + V + R}
flows:
  recruitment: {to: S, rate: Lambda}
  infection: {from: S, to: E, rate: (beta1*IA + beta2*IC + beta3*T)*S/N, new_infection: true}
  onset: {from: E, to: IA, rate: alpha2*E}
  carriage: {from: IA, to: IC, rate: alpha6*IA}
  treatment_acute: {from: IA, to: T, rate: theta2*IA}
  treatment_chronic: {from: IC, to: T, rate: theta6*IC}
  cure: {from: T, to: R, rate: gamma2*T}
  clearance: {from: IC, to: R, rate: gamma4*IC}
  vaccination: {from: S, to: V, rate: omega1*S}
  waning: {from: V, to: S, rate: omega2*V}
  loss_of_immunity: {from: R, to: S, rate: sigma2*R}
  death_S: {from: S, rate: mu*S}
  death_E: {from: E, rate: mu*E}
  death_IA: {from: IA, rate: (mu + delta2)*IA}
  death_IC: {from: IC, rate: (mu + delta7)*IC}
  death_T: {from: T, rate: (mu + delta4)*T}
  death_V: {from: V, rate: mu*V}
  death_R: {from: R, rate: mu*R}
