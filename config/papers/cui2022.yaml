title: Cui et al. (2022)
citation: >-
  Cui, Liu and Din, "Asymptotic analysis of hepatitis B epidemic model using Caputo Fabrizio
  fractional operator", Open Physics, 2022, doi 10.1515/phys-2022-0033.
model: wxyz
operator: caputo-fabrizio
assumptions:
  - Both tables print d1 twice; the second is read as d.
  - The factor (1 - p) in the scheme's line for Y is left out, since p is defined nowhere.
  - No time unit is given; the data are monthly, so it is the month.
  - Table 1 comes without initial values or an order. Simulations of it use Table 2's, at order 1.
  - Infection at birth counts as new infection in R0.

tables:
  table2:
    title: Table 2
    values:
      {Lambda: 1.5, beta: 0.5, d2: 0.03, nu: 0.07, r1: 0.01, d1: 0.9, d0: 0.005, d: 0.001253133,
       delta: 0.02, kappa: 0.00001, W(0): 110, X(0): 80, Y(0): 30, Z(0): 10}
  table1:
    title: Table 1
    study: swat_wxyz
    mean_relative_error: 0.15685
    values:
      {Lambda: 260479, beta: 14.24, d2: 7.02529, nu: 5.848, r1: 5.565, d1: 0.97, d0: 0.0005,
       d: 0.001253133, delta: 0.0004, kappa: 0.00001}

claims:
  - claim: "Section 4.1: the model can fit the Swat counts to the printed mean relative error"
    check: refit-error
    table: table1
    published: 0.15685
    compare: at-most
    note: The paper shows its twelve counts only in a figure.
  - claim: "Equation 3: R0, at Table 2"
    check: r0
    unknown: The printed formula uses γ1, γ2 and γ3, which are not defined.
  - claim: "Equation 3: R0, at Table 1"
    check: r0
    table: table1
    unknown: The printed formula uses γ1, γ2 and γ3, which are not defined.
  - claim: "Equation 2: W at the disease-free equilibrium"
    check: equilibrium
    of: W
    formula: Lambda/(nu + d0)
    note: γ1 is read as nu + d0.
  - claim: "Equation 2: Z at the disease-free equilibrium"
    check: equilibrium
    of: Z
    formula: nu*Lambda/(d0*(nu + d0))
    note: γ1 is read as nu + d0.
  - {claim: "Section 2: the disease-free state is unstable when R0 is above 1", check: stability, published: unstable}
  - claim: "Section 2: there is one endemic equilibrium when R0 is above 1"
    check: endemic-count
    published: 1
    note: >-
      At Table 2, delta*Lambda = {delta*Lambda} exceeds Y's loss rate of {d + kappa + d0}, so Y
      cannot come to rest at a positive value.
  - {claim: "Lemma 1: no state becomes negative, at Table 2", check: lowest, of: W, until: 50, published: 0, compare: at-least}
  - claim: "Lemma 1: no state becomes negative, at Table 1"
    check: lowest
    table: table1
    of: W
    until: 0.1
    published: 0
    compare: at-least
    note: Y grows at a rate of about delta*Lambda = {delta*Lambda} from any positive start, and drains W.
  - claim: "Section 4.2: the explicit rule with a step of 0.001 solves the model"
    check: method
    method: cf-euler
    step: 0.001
    until: 50
    set: {order: 0.9}
  - claim: "Figure 4b: X falls with the order"
    check: trend
    of: X
    vary: &orders {order: [0.6, 0.7, 0.75, 0.85, 0.95]}
    at: &times [10, 20, 30, 40, 50]
    published: falls
  - {claim: "Figure 4c: Y falls with the order", check: trend, of: Y, vary: *orders, at: *times, published: falls}
  - {claim: "Figure 4d: Z rises with the order", check: trend, of: Z, vary: *orders, at: *times, published: rises}
  - {claim: "Figure 4a: W falls with the order", check: trend, of: W, vary: *orders, at: *times, published: falls, note: "The text states both directions; this is the one that it concludes with."}

figures:
  - {title: "Figures 2-4: by order", vary: {order: [1, 0.95, 0.9, 0.85, 0.75, 0.7, 0.6]}, until: 50}
  - {title: "Figure 5: phase portraits", vary: {order: [1, 0.9, 0.75, 0.6]}, against: W, show: [X, Y, Z], until: 50}
