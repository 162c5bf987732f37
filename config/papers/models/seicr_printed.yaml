# The built-in seicr differs in one sign: there rho2 takes people out of C.
name: seicr_printed
about: Regar, Singh, Deepak and Sharma, equations 1.2-1.6 as printed
time_unit: year
states: {S: 0.493, E: 0.0035, I: 0.0035, C: 0.25, R: 0.25}
parameters:
  {p1: 0.11, p2: 0.1, p3: 0.059, vartheta: 0.0121, p: 0.82, mu: 0.1, kappa1: 6, kappa2: 4,
   kappa3: 0.025, kappa4: 0.06, rho1: 0.45, rho2: 0.9}
equations:
  S: vartheta - (vartheta*p1*C + vartheta*p2*R + p*(I + mu*C)*S + vartheta*S + rho1*S) + kappa4*R
  E: p*(I + mu*C)*S - (vartheta + kappa1)*E
  I: kappa1*E - (vartheta + kappa2)*I
  C: (vartheta*p1 - (vartheta + kappa3 - rho2))*C + p3*kappa2*I
  R: (vartheta*p2 - vartheta - kappa4)*R + (1 - p3)*kappa2*I + (kappa3 + rho2)*C + rho1*S
