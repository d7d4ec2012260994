"""A fund splits its money over four assets, for the least risk at a mean return of 6% or more.

Its broker's fee falls as a position grows, which rewards concentration and makes the problem nonconvex.
"""

import numpy as np

import facewalk as fw

returns = np.array([0.03, 0.05, 0.08, 0.11])
covariance = np.array(
    [
        [0.004, 0.001, 0.000, 0.000],
        [0.001, 0.010, 0.004, 0.002],
        [0.000, 0.004, 0.030, 0.012],
        [0.000, 0.002, 0.012, 0.060],
    ]
)

share = fw.vector("share", 4)
risk = share @ covariance @ share
fees = 0.02 * (share * (1 - share)).sum()
rules = {"budget": share.sum() == 1, "return": returns @ share >= 0.06, "long": share >= 0}

result = fw.Problem(fw.Minimize(risk + fees), rules).solve()
print(result)
print("risk:", result.value(risk))
print("tight:", ", ".join(result.active))
