title: Regar et al.
citation: >-
  Regar, Singh, Deepak and Sharma, "Fractional Hepatitis B Virus Model: An Efficient Approach for
  Analytical and Numerical Solutions".
model: seicr
operator: caputo-fabrizio
assumptions:
  - The text's μ1 = 0.45 and second μ = 0.9 are read as rho1 and rho2.
  - No initial values are given; those of the built-in model are ours.
  - As printed, rho2 adds to both C and R. The built-in model moves those people from C to R; each
    claim says which form it uses.
  - The orders and the time span of the figures are not in the text; ours are 0.7 to 1 and 10 years.

tables:
  section5:
    title: Section 5
    values:
      {p1: 0.11, p2: 0.1, p3: 0.059, vartheta: 0.0121, p: 0.82, mu: 0.1, kappa1: 6, kappa2: 4,
       kappa3: 0.025, kappa4: 0.06, rho1: 0.45, rho2: 0.9}

claims:
  - claim: Births equal deaths, so the shares keep adding up to 1 (as printed)
    check: value
    model: &printed config/papers/models/seicr_printed.yaml
    of: S + E + I + C + R
    at: 10
    published: 1
    note: The printed rates add 2*rho2*C to the total.
  - claim: Births equal deaths, so the shares keep adding up to 1 (rho2 moving people from C to R)
    check: value
    of: S + E + I + C + R
    at: 10
    published: 1
  - claim: "Figure 4: C falls over time (as printed)"
    check: trend
    model: *printed
    of: C
    at: &times [0, 2, 4, 6, 8, 10]
    published: falls
    note: C grows at {vartheta*p1 - vartheta - kappa3 + rho2} a year or more from any positive start.
  - {claim: "Figure 4: C falls over time (rho2 moving people from C to R)", check: trend, of: C, at: *times, published: falls}
  - claim: "Figure 1: S falls over time (rho2 moving people from C to R)"
    check: trend
    of: S
    at: *times
    published: falls
    unknown: &start This depends on the initial values, which are not given; ours are used.
  - {claim: "Figure 2: E falls over time (rho2 moving people from C to R)", check: trend, of: E, at: *times, published: falls, unknown: *start}
  - {claim: "Figure 3: I falls over time (rho2 moving people from C to R)", check: trend, of: I, at: *times, published: falls, unknown: *start}
  - {claim: "Figure 5: R rises over time (rho2 moving people from C to R)", check: trend, of: R, at: *times, published: rises, unknown: *start}
  - claim: "Figures 2-3: infection declines faster at lower orders, so E + I rises with the order (rho2 moving people from C to R)"
    check: trend
    of: E + I
    vary: {order: [0.7, 0.8, 0.9, 1]}
    at: [2, 4, 6, 8, 10]
    published: rises
    unknown: Neither the orders, the times nor the initial values are given; ours are used.
  - claim: "Section 4: the iteration 3.5 converges to the solution (rho2 moving people from C to R)"
    check: method
    method: iltm
    terms: 6
    until: 1
    set: {order: 0.8}
    unknown: The orders, the time span and the number of iterations are not given.

figures:
  - {title: "Figures 1-5: by order, with rho2 moving people from C to R", vary: {order: [1, 0.9, 0.8, 0.7]}, until: 10}
  - {title: The total as printed, model: *printed, vary: {order: [1, 0.9, 0.8, 0.7]}, show: S + E + I + C + R, log: true, until: 10}
