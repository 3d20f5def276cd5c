"""Two selection policies on the same problem and seeds, recorded in MLflow.

Run it with `python examples/policies.py`, and then `complement ui`. Two seeds keep it short, and
are too few to tell the policies apart. The guide is docs/comparing-policies.md.
"""

from complement.comparison import compare

contenders = {policy: {"policy": policy} for policy in ("proven", "best")}
print(compare(["rp24"], contenders, seeds=2))
