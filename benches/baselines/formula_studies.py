"""The settings of three formula studies in ../../examples, as the Python baselines need them."""

from scipy import stats

TERMS = 4
ROBUST_N = 100
ROBUST_SLOPE = 0.3
ROBUST_CRITICAL = float(stats.t.ppf(0.975, ROBUST_N - TERMS))
LOGIT_N = 200
LOGIT_EFFECT = 0.7
LOGIT_CRITICAL = float(stats.norm.ppf(0.975))
# Newton's method stops after a step this small, which leaves an error of about its square.
LOGIT_STEP = 1e-4
LOGIT_MOST_STEPS = 25
WALK_N = 100

# What each study's replicate returns, in order.
CHECKS = {
    "robust": ("classical_x coverage", "hc3_x coverage"),
    "logit": ("logit_treated bias", "logit_treated coverage"),
    "unit-root": ("tau mean",),
}
