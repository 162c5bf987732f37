title: Raza et al. (2023)
citation: >-
  Raza, Farman, Ahmad, Akgül, Sultan and Al Bayatti, "Analysis and Modeling of Fractional Order
  Model for Hepatitis B at Different Stages", 2023.
model: abci
operator: caputo
assumptions:
  - The paper prints no parameter values. Ours were worked out from its series coefficients, so
    agreement with those shows consistency and is not an independent test.
  - The irregular headings of Tables 1 to 4 are read as t = 0, 0.2 ... 1 and orders 1, 0.95, 0.9, 0.85.
  - The printed series are read as three terms, with the births in the first.
  - The time span of the figures is not in the text; ours is that of the tables.

tables:
  series:
    title: Values behind equations 17-20
    values: {A(0): 100, B(0): 40, C(0): 20, I(0): 5}
    assumed: {b: 0.4, rho: 0.005, xi0: 0.03, psi: 0.02, xi1: 0.002, gamma: 0.01, sigma1: 0.05, sigma2: 0.06}

claims:
  - claim: "Section 3: R0"
    check: r0
    formula: rho*gamma*b/((xi0 + psi)*(xi0 + gamma + sigma1)*(xi0 + sigma1 + sigma2))
    note: >-
      The printed j and i are {xi0 + gamma + sigma1} and {xi0 + sigma1 + sigma2}; the loss rates of
      B and C in equations 2 and 3 are {xi1 + gamma + sigma1} and {xi0 + xi1 + sigma2}.
  - claim: "Section 3: A at the disease-free equilibrium"
    check: equilibrium
    of: A
    formula: b/(xi0 + psi)
    note: The printed a is read as l = xi0 + psi.
  - claim: "Section 3: I at the disease-free equilibrium"
    check: equilibrium
    of: I
    formula: psi*b/(xi0*(xi0 + psi))
    note: The printed a is read as l = xi0 + psi.
  - claim: "Section 3: endemic A"
    check: equilibrium
    endemic: true
    of: A
    set: {b: 20}
    formula: (xi0 + gamma + sigma1)*(xi0 + sigma1 + sigma2)/(rho*gamma)
    note: Births are raised to {b} so that an endemic state exists. The same j and i enter here.
  - {claim: "Section 7: the disease-free state is stable, since R0 is below 1", check: stability, published: stable}
  - {claim: "Equation 17: A, power η1", check: coefficient, of: A, power: order(A), published: -0.146}
  - {claim: "Equation 17: A, power 2η1", check: coefficient, of: A, power: 2*order(A), published: 0.84}
  - {claim: "Equation 17: A, power 3η1", check: coefficient, of: A, power: 3*order(A), published: -0.009}
  - {claim: "Equation 17: A, power η1 + η3", check: coefficient, of: A, power: order(A) + order(C), published: 0.72}
  - {claim: "Equation 18: B, power η2", check: coefficient, of: B, power: order(B), published: 7.52}
  - {claim: "Equation 18: B, power 2η2", check: coefficient, of: B, power: 2*order(B), published: -0.4662}
  - {claim: "Equation 18: B, power η1 + 2η2", check: coefficient, of: B, power: order(A) + 2*order(B), published: -0.00248}
  - {claim: "Equation 18: B, power η1 + η2", check: coefficient, of: B, power: order(A) + order(B), published: -1.46}
  - {claim: "Equation 18: B, power η2 + η3", check: coefficient, of: B, power: order(B) + order(C), published: -7.2}
  - {claim: "Equation 19: C, power η3", check: coefficient, of: C, power: order(C), published: -1.44}
  - {claim: "Equation 19: C, power 2η3", check: coefficient, of: C, power: 2*order(C), published: 0.13248}
  - {claim: "Equation 19: C, power η2 + η3", check: coefficient, of: C, power: order(B) + order(C), published: 0.0752}
  - {claim: "Equation 19: C, power η1 + η2 + η3", check: coefficient, of: C, power: order(A) + order(B) + order(C), published: 0.0004}
  - {claim: "Equation 20: I, power η4", check: coefficient, of: I, power: order(I), published: 5.05}
  - {claim: "Equation 20: I, power 2η4", check: coefficient, of: I, power: 2*order(I), published: -0.1515}
  - {claim: "Equation 20: I, power η1 + η4", check: coefficient, of: I, power: order(A) + order(I), published: 0.008, note: "The printed value is psi*b = {psi*b} alone."}
  - {claim: "Equation 20: I, power η2 + η4", check: coefficient, of: I, power: order(B) + order(I), published: 0.376}
  - claim: "Equations 17-18: the terms in 0.0028"
    check: none
    published: 0.0028
    unknown: They are printed with the power 2η2 + η3, which the recursion 16 does not give for A.
  - {claim: "Section 4: three terms of the series solve the model up to t = 1", check: method, method: ladm, terms: 3, until: 1, set: {order: 0.9}}
  - claim: "Table 1: A by time and order"
    check: values
    of: A
    at: [0, 0.2, 0.4, 0.6, 0.8, 1]
    printed:
      1: [100.001, 97.1112, 94.288, 91.5211, 88.82071, 86.1826]
      0.95: [99.99, 99.8105, 93.9107, 91.1527, 88.50671, 85.95683]
      0.9: [100.2, 86.48523, 93.5244, 90.7864, 88.2062, 85.75352]
      0.85: [100.11, 96.2344, 93.1283, 90.4233, 87.9211, 85.5741]
  - claim: "Table 2: B by time and order"
    check: values
    of: B
    at: [0, 0.2, 0.4, 0.6, 0.8, 1]
    printed:
      1: [39.99, 41.32153, 42.27781, 42.8691, 42.09523, 42.95612]
      0.95: [40.11, 41.42882, 42.33782, 42.83121, 42.93891, 42.67821]
      0.9: [39.99, 41.53641, 42.38121, 42.76593, 42.75152, 42.37191]
      0.85: [40.21, 41.6317, 42.40484, 42.67092, 42.53273, 42.03933]
    note: The printed values are low, as the -7.2 of equation 18 would make them.
  - claim: "Table 3: C by time and order"
    check: values
    of: C
    at: [0, 0.2, 0.4, 0.6, 0.8, 1]
    printed:
      1: [19.988, 19.71622, 19.44066, 19.17354, 18.914863, 18.66451]
      0.95: [20.03, 19.68682, 19.40459, 19.13873, 18.88602, 18.64492]
      0.9: [19.98, 19.65511, 19.36745, 19.10422, 18.85851, 18.62762]
      0.85: [20.03, 19.6212, 19.32955, 19.07029, 18.83291, 18.61282]
  - claim: "Table 4: I by time and order"
    check: values
    of: I
    at: [0, 0.2, 0.4, 0.6, 0.8, 1]
    printed:
      1: [4.99, 6.00711, 7.00973, 8.00939, 9.00763, 10.00611]
      0.95: [5.001, 6.11349, 7.14624, 8.14946, 9.13512, 10.10919]
      0.9: [5.003, 6.22901, 7.28812, 8.29088, 9.25994, 10.20648]
      0.85: [5.004, 6.35419, 7.43532, 8.43288, 9.38154, 10.29733]
  - claim: "Section 6: Caputo-Fabrizio is more reliable than Caputo"
    check: none
    unknown: The paper has no data or other measure by which to rank the two.

figures:
  - {title: "Figures 1-4: by order", vary: {order: [1, 0.95, 0.9, 0.85]}, until: 1}
  - {title: "Figures 5-8: by operator", operators: [caputo, caputo-fabrizio], vary: {order: [0.95, 0.85]}, until: 1}
