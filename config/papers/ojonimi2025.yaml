title: Ojonimi et al. (2025)
citation: >-
  Ojonimi et al., "Numerical Solution of Fractional order Hepatitis B Model Via the Generalized
  Fractional Adams-Bashforth-Moulton Approach", Journal of Science Research and Reviews 2(5), 33-48,
  2025, doi 10.70882/josrar.2025.v2i5.119.
model: seictvr
operator: caputo
assumptions:
  - Table 2's α4, which is in no equation, is read as alpha6; theta6, which is missing, equals theta2.
  - No initial values are given; those of the built-in model are ours.
  - The fitted state is not named; IA is used.
  - The order, the time span and the swept values of the figures are not in the text; ours are
    order 1, 20 years and the values in the legends.

tables:
  table2:
    title: Table 2
    study: china_seictvr
    values:
      {Lambda: 16540000, beta1: 1e-9, beta2: 0.8328, beta3: 0.8214, alpha2: 0.058426,
       alpha6: 0.143597, gamma2: 0.278267, gamma4: 0.5, theta2: 0.032, sigma2: 0.05, mu: 0.07,
       delta2: 0.3, delta7: 0.02, delta4: 0.02, omega1: 0.5521, omega2: 0.1}
    assumed: {theta6: 0.032}

claims:
  - claim: "Table 2's five fitted rates are the best fit to Table 3"
    check: best-fit
    table: table2
    unknown: The paper gives no error, initial values or order, and does not name the fitted state.
    note: >-
      Table 3 is the output of another model (Xu et al. 2023), so a close fit at an order below 1 is
      no evidence of memory.
  - claim: "Equation 23: R0"
    check: r0
    formula: >-
      (omega2 + mu)*alpha2*((theta6 + gamma4 + delta7 + mu)*((gamma2 + delta4 + mu)*beta1 + beta3*theta2)
      + (gamma2 + delta4 + mu)*alpha6*beta2 + alpha6*beta3*theta6)
      / ((alpha2 + mu)*(alpha6 + theta2 + delta2 + mu)*(theta6 + gamma4 + delta7 + mu)
      *(gamma2 + delta4 + mu)*(omega2 + omega1 + mu))
  - claim: "Equation 22: S at the disease-free equilibrium"
    check: equilibrium
    of: S
    formula: Lambda*(omega2 + mu)/(mu*(omega2 + omega1 + mu))
  - claim: "Equation 22: V at the disease-free equilibrium"
    check: equilibrium
    of: V
    formula: omega1*Lambda/(mu*(omega2 + omega1 + mu))
  - claim: "Theorem 1: the disease-free state is stable when R0 is below 1"
    check: stability
    published: stable
    note: Only local stability is checked.
  - claim: "Equations 8-9: no state becomes negative"
    check: lowest
    of: min(S, E, IA, IC, T, V, R)
    until: 20
    published: 0
    compare: at-least
  - {claim: "Equation 12: the population stays below Lambda/mu", check: highest, of: N, until: 20, formula: Lambda/mu, compare: at-most}
  - claim: "Figure 3a: S falls with vaccination"
    check: trend
    of: S
    vary: &vaccination {omega1: [0.2, 0.4, 0.6, 0.8]}
    at: &times [5, 10, 20]
    published: falls
  - {claim: "Figure 3b: E falls with vaccination", check: trend, of: E, vary: *vaccination, at: *times, published: falls}
  - {claim: "Figure 3c: IA falls with vaccination", check: trend, of: IA, vary: *vaccination, at: *times, published: falls}
  - {claim: "Figure 3d: IC falls with vaccination", check: trend, of: IC, vary: *vaccination, at: *times, published: falls}
  - {claim: "Figure 3e: T falls with vaccination", check: trend, of: T, vary: *vaccination, at: *times, published: falls}
  - {claim: "Figure 3f: V rises with vaccination", check: trend, of: V, vary: *vaccination, at: *times, published: rises}
  - {claim: "Figure 3g: R falls with vaccination", check: trend, of: R, vary: *vaccination, at: *times, published: falls}
  - claim: "Figure 3h: cumulative new cases rise with vaccination"
    check: trend
    flow: infection
    vary: *vaccination
    at: *times
    published: rises
    note: This is the figure's description; the paper's conclusion has the burden falling.
  - claim: "Figure 3i: cumulative new cases fall with treatment"
    check: trend
    flow: infection
    vary: &treatment {theta2: [0.032, 0.2, 0.4, 0.6]}
    at: *times
    published: falls
    note: In Table 2 the treated transmit at {beta3} and untreated acute cases at {beta1}.
  - {claim: "Figure 3j: IA falls with treatment", check: trend, of: IA, vary: *treatment, at: *times, published: falls}
  - {claim: "Figure 3k: IC falls with treatment", check: trend, of: IC, vary: *treatment, at: *times, published: falls}
  - {claim: "Figure 3l: T rises with treatment", check: trend, of: T, vary: *treatment, at: *times, published: rises}
  - {claim: "Figure 5: R0 falls with vaccination", check: trend, of: R0, vary: *vaccination, published: falls}
  - claim: "Figure 5: R0 falls with the treatment of chronic cases"
    check: trend
    of: R0
    vary: {theta6: [0.032, 0.2, 0.4, 0.6]}
    published: falls
    note: >-
      In Table 2 a treated case infects {beta3/(gamma2 + delta4 + mu)} people over its stay, and a
      chronic case that is never treated {beta2/(gamma4 + delta7 + mu)}.
  - claim: "Figure 5: the largest R0 is 0.6"
    check: r0
    set: {omega1: 0, theta6: 1}
    published: 0.6
    unknown: The ranges of the axes are not in the text.
    note: This is the corner of our contour plot with no vaccination and theta6 = 1.

figures:
  - {title: "Figure 3a-h: by vaccination", vary: *vaccination, show: [S, E, IA, IC, T, V, R], cumulative: infection, until: 20}
  - {title: "Figure 3i-l: by treatment", vary: *treatment, show: [IA, IC, T], cumulative: infection, until: 20}
  - {title: "Figure 5: R0", r0: {theta6: [0, 1], omega1: [0, 1]}}
