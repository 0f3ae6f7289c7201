"""What is checked only under the mechanism `batch`: parts of rules 1 and 3.

Nothing here uses the holder's code: not its values, its lookup of operators, or its solver.
"""

from skylease_orchestrator.analysis.check.batch.auction import AuctionRule
from skylease_orchestrator.analysis.check.batch.awards import LotRule
from skylease_orchestrator.analysis.check.batch.book import BookRule

__all__ = ["AuctionRule", "BookRule", "LotRule"]
