title: Yavuz et al. (2024)
citation: >-
  Yavuz, Akyüz, Bayraktar and Özdemir, "Hepatitis-B disease modelling of fractional order and
  parameter calibration using real data from the USA", AIMS Biophysics, 2024.
model: slacp
operator: caputo
assumptions:
  - The order of Table 1 and of Figures 2 to 7 is not stated; 1 is used.
  - The μ_a of the third equation is read as mu_d.
  - The fitted curve is taken to be A, whose initial value is the count for 1966.
  - No formula is given for the fractional Runge-Kutta method; `--method abm` stands for it.
  - The values swept in Figures 3 to 5 are not in the text; ours are half to twice Table 1's.

tables:
  table1:
    title: Table 1
    study: usa_slacp
    values:
      Lambda: 0.22996
      mu: 3.4857e-5
      beta: 0.001
      r: 0.24
      tau: 0.029
      gamma: 0.2
      sigma: 0.183
      rho: 0.212
      mu_d: 0.1
      m: 0.54
      delta: 0.02
      theta: 0.251
      eta: 0.3
      S(0): 7000
      L(0): 400
      A(0): 1497
      C(0): 90
      P(0): 250
    assumed: {order: 1}
    refit: [Lambda, beta, r, tau, gamma, sigma, rho, mu_d, m, delta, theta, eta]

claims:
  - claim: "Figure 2: the curve of Table 1 follows the USA series to its peak"
    check: peak
    table: table1
    tolerance: 0.25
    note: >-
      The model's whole population cannot pass {S + L + A + C + P + 55*(Lambda + m)} by 2021.
  - claim: Table 1 is the least-squares fit to the USA series
    check: best-fit
    table: table1
    tolerance: 0.1
    note: >-
      Its mu, 1/({1/(365*mu)} × 365), is a daily rate in a yearly model, and its start is stiff,
      with delta*S = {delta*S} a year.
  - claim: "Equation 4.3: R0"
    check: r0
    formula: >-
      (Lambda*beta*theta + beta*m*theta - Lambda^2*delta*tau + Lambda*mu^2*tau
      + Lambda*mu*tau*theta - Lambda*delta*m*tau)
      / ((mu^2 + theta*mu - Lambda*delta - delta*m)*(gamma + mu + mu_d + rho - Lambda*eta))
    note: The same terms count as new infections as in the paper's F.
  - {claim: "Equation 4.2: S at the disease-free equilibrium", check: equilibrium, of: S, formula: (Lambda + m)/mu}
  - {claim: "Section 4.2: endemic C", check: equilibrium, endemic: true, of: C, formula: rho/(sigma + mu)*A}
  - claim: "Section 4.2: endemic L"
    check: equilibrium
    endemic: true
    of: L
    formula: (mu + mu_d + rho + gamma - Lambda*eta - Lambda*tau)/theta*A
  - claim: "Section 4.2: endemic S"
    check: equilibrium
    endemic: true
    of: S
    formula: (mu + theta)/(beta*A + r*beta*C + delta*L)*L
  - claim: "Section 4.2: endemic P"
    check: equilibrium
    endemic: true
    of: P
    formula: (gamma + sigma*rho/(sigma + mu))*A
    note: The two differ by the factor 1/mu = {1/mu}.
  - claim: "Theorem 1: no state becomes negative"
    check: lowest
    of: S
    until: 55
    published: 0
    compare: at-least
    note: Infection at birth takes Lambda*(tau + eta)*A from S even when S is empty.
  - claim: "Theorem 2: the population stays below (Lambda + m)/mu"
    check: highest
    of: S + L + A + C + P
    until: 55
    formula: (Lambda + m)/mu
    compare: at-most
  - claim: "Theorem 3: the disease-free state is stable, since equation 4.3 is below 1 at Table 1"
    check: stability
    published: stable
    note: The theorem holds here if R0 is taken from the next-generation matrix.
  - {claim: "Figure 6: P grows over time", check: trend, of: P, at: [0, 10, 20, 30, 40, 50], published: rises}
  - {claim: "Figure 7: C passes A in year 10", check: crossing, of: A - C, until: 55, published: 10, tolerance: 0.1}
  - claim: "Figure 8: in later years A falls with the order"
    check: trend
    of: A
    vary: {order: [0.8, 0.9, 0.95, 1]}
    at: [10, 20, 30, 40, 50]
    published: falls
  - claim: "Figure 9: in the first ten years C rises with the order"
    check: trend
    of: C
    vary: {order: [0.8, 0.9, 0.95, 1]}
    at: [2.5, 5, 7.5]
    published: rises
  - claim: "Figure 9: in later years C falls with the order"
    check: trend
    of: C
    vary: {order: [0.8, 0.9, 0.95, 1]}
    at: [20, 30, 40, 50]
    published: falls

figures:
  - {title: "Figure 3: acute to carrier", scale: {rho: [0.5, 1, 1.5, 2]}, show: A, until: 55}
  - {title: "Figure 4: recovery of carriers", scale: {sigma: [0.5, 1, 1.5, 2]}, show: P, until: 55}
  - {title: "Figure 5: infection at birth", scale: {tau: [0.5, 1, 1.5, 2]}, show: A, until: 55}
  - {title: "Figure 6: all states", together: true, until: 55}
  - {title: "Figure 7: acute and carriers", show: [A, C], together: true, until: 55}
  - {title: "Figures 8-9: by order", vary: {order: [0.8, 0.9, 0.95, 1]}, show: [A, C], until: 55}
