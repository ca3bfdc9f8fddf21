"""Many stocks in one fishery: how hard can they be fished together?"""

# `procedure.py` takes these steps in order.
#
#     totals.py, units.py    which rows are stocks, and whether their fish can be added
#     members.py             each stock's curve, as draws; or why it is unknown
#     correlation.py         how far the stocks share their good and bad years
#     tradeoff.py            catch against overfishing, once each rate has had its full effect
#     projection.py          the same through time, on the simulator
#     outlook.py             both of those, as tables
#     limits.py              the status today, and a limit for the total of spawners
#
# `findings.py` holds what they find, which `result.py` offers as tables and `wording.py`,
# `cautions.py` and `methods.py` as sentences.

from salmonbook.advice.mixed_stock.procedure import assess_mixed_stock
from salmonbook.advice.mixed_stock.result import MixedStockAssessment

__all__ = ["MixedStockAssessment", "assess_mixed_stock"]
