"""The main limits that decide a verdict, a status or a warning, each with its reason.

Others stand beside the one check that uses them, as those for surveys do in fitting/adequacy.py.
So do the constants that only tune a search or a sampler.
"""

# Least squares

#: Two fits are the same optimum if their root mean squares are within this share of each other.
#: That is as much as the solver's mesh may move them.
SAME_OPTIMUM = MESH_SHARE = 0.01
#: A quantity this near a bound, as a share of its range, rests on it. The optimiser stops just
#: short of a bound.
ON_BOUND = 1e-5
#: A Jacobian is singular if, with its columns scaled to one length, its least singular value is
#: under this share of the largest. Differences of solved curves have no more digits than that.
SINGULAR = 1e-5
#: Printed values reproduce a fit if they move its errors by less than this share. With the mesh's
#: share, another solver then gives those errors within 2%.
REPRODUCED = 0.005
#: A value that was not fitted is printed with at least this many digits.
FIXED_DIGITS = 7

# Convergence

#: Those of Vehtari et al. (2021), for rank-normalised R-hat and for the bulk and tail ESS.
MAX_RHAT, MIN_ESS = 1.01, 400
#: Many short walkers can reach 400 between them while none has crossed the posterior.
MIN_ESS_PER_WALKER = 10
#: A walker is stuck if this share of its draws lie in one 5% tail, or at one point. Ranks hide a
#: few such walkers, however far out they are.
STUCK_SHARE = 0.9
#: Walkers are still warming up while their mean is this many standard errors from where it settles.
ARRIVED = 3.0
#: A solve 100 times finer may move the draws' log-likelihoods by this standard deviation. No
#: posterior mean then moves by more than about this share of its own.
MESH_SHIFT = 0.02

# The shape of a posterior

#: Two modes are separate if both are this many times as dense as some stretch between them.
VALLEY_DEPTH = 4.0
#: They must also be denser by this many standard errors, since many stretches are looked at.
VALLEY_ERRORS = 5.0
#: A lighter mode hardly moves a 95% interval, and has too few draws to be weighed.
MIN_MODE_WEIGHT = 0.01
#: Draws pile up at a bound if the nearest twentieth lie within this share of the median's distance
#: from it. That is so for a normal whose peak is under 1.4 standard deviations inside the bound.
AT_BOUND = 0.17
#: They only fill their range if a tenth of them lie beyond this share of it.
FILLS_RANGE = 0.75
#: The data press on a bound if a wider one lowers the deviance by more, as in a test at 5%.
PRESSED = 3.84
#: A number moves with a bound if that shifts it by this share of its standard deviation.
MOVES = 0.5
#: A quantity is determined if its posterior is under a third as wide as its prior, so that the data
#: outweigh the prior eight to one. Under three quarters they weigh about as much as the prior.
DETERMINED, PARTLY_DETERMINED = 1 / 3, 3 / 4
#: With a larger share of draws that cannot be solved, a whole tail of a 95% interval may be lost.
MAX_FAILED = 0.025

# Does the model fit?

#: A curve follows its data if it is at most this many times as far from them as a plain smoother.
#: The true curve is about 0.9 times as far under independent noise, and 1.35 at a correlation of
#: 0.6. The choice of a form, the order's contest and the check of a posterior all use this limit.
MAX_MISFIT = 1.5
#: Beyond that it strays, or misses grossly, if the difference is this share of the data's total.
#: Precise data would otherwise fail a curve for an error that nobody could see.
STRAY_EXCESS, GROSS_EXCESS = 0.05, 0.15
#: A curve does as well as a constant if its RMSE is at most this many times the constant's. A flat
#: curve that is fitted to the logarithms of noisy values can be that far from their mean.
AS_WELL = 1.05
#: A constant describes no series whose errors, beyond chance, are this many times its mean size.
WILD = 1.5
#: A 95% band that holds under this share of the data is wrong by far more than chance.
MIN_WITHIN = 0.5
#: Noise with a higher correlation lasts for ten periods, and so can stand in for the curve.
HIGH_CORRELATION = 0.9
#: Standard residuals with a larger root mean square, or a higher correlation, make intervals at
#: least a quarter too narrow. Either must also be this many standard errors out, as chance puts it
#: once in 200 series.
OVERDISPERSED, PERSISTENT, BEYOND_CHANCE = 1.5, 0.3, 2.58
#: A value is a backlog if it is this many times each of its neighbours, whose median is at least
#: this level. Smaller counts do that by chance.
BACKLOG_FACTOR, BACKLOG_LEVEL = 3.0, 10.0
#: The last value may be incomplete if it falls this share short of the trend, and this many times
#: as far as recent values missed theirs. Real turns do that at about one date in fifty.
SHORTFALL, UNUSUAL_FALL = 0.15, 3.0

# Forms of change, and the order

#: The level of the likelihood-ratio test, by convention.
LEVEL = 0.05
#: A log Bayes factor of 3, odds of 20 to 1, is strong support (Kass and Raftery 1995).
STRONG = 3.0
#: A log Bayes factor under 1 is "not worth more than a bare mention" (ibid.). A cycle needs no
#: more, since one that is not there does little harm. And a lead this near to STRONG is borderline,
#: since another sensible choice of bounds moves it as far.
SLIGHT = 1.0
#: Importance sampling replaces Laplace's approximation if its weights have this effective size,
#: which gives the log evidence a standard error of about 0.1.
MIN_IMPORTANCE_ESS = 100
#: "Consistent with 1" also needs the 95% interval to rule out every order below this. Otherwise
#: data that say nothing would seem to support order 1.
NEAR_ONE = 0.9
#: Fixed initial values miss the first value if its standard residual is larger. Chance does that
#: once in 370 series.
MISSED_START = 3.0
#: A step that at most this many values have shown may be no more than odd or incomplete reports.
RECENT_VALUES = 3
#: A change in the maximum log-likelihood that matters: it moves an interval's ends by about 3%.
#: A profile that gains more has found a better optimum, and a finer solve may not move it so far.
BETTER = 0.1
#: Models whose AICc differ by less both have substantial support (Burnham and Anderson 2002).
CLOSE_AICC = 2.0

# R0 and Rt

#: A number is determined if its 95% interval spans at most this factor. Near 0 no factor is small,
#: so for Rt this distance will do.
NARROW_RATIO, NARROW_WIDTH = 2.0, 0.5
#: Counts of periods that span more generations show where an epidemic ended, and not how it grew.
MAX_GENERATIONS = 10.0
#: A period or a generation of fewer days is that of an acute disease.
SHORT_DAYS = 28.0
#: R0 describes the data only if Rt starts within this factor of it.
NEAR_R0 = 1.25
#: The durations are doubtful if Rt is above that of measles, or if cases fall this much faster than
#: people can recover.
IMPLAUSIBLE_RT, TOO_STEEP = 20.0, 1.5

# Forecasts

#: A 95% band that spans this factor, and passes all that the series has shown, says nothing.
EMPTY_BAND = 100.0

# Projections

#: The people at risk where the user names none. Too few would bend a curve.
LARGE_COUNTRY = 1e9
#: Cases that grow to this many times the highest value so far depend on how many people there are.
RUNAWAY = 100.0
#: A state is left to the priors if they give it over this share of its variance, unless its 95%
#: interval is narrower than the second share of its size.
PRIOR_SHARE, NARROW_STATE = 0.5, 0.2
#: A state rests on a fixed value if 1% more of that value moves it by over so many percent.
FOLLOWS_ASSUMPTION = 0.5

# Sensitivity

#: Where more points than this share have no outcome, the rest no longer stand for the ranges.
MAX_MISSING = 0.1
