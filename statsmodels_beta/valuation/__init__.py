"""From betas to a cost of equity."""

from ._cost import CostOfEquity, cost_of_equity
from ._leverage import relever, unlever
from ._peers import PeerBeta, ReleveredBeta, peer_beta
from ._portfolio import PortfolioBeta, portfolio_beta
from ._sensitivity import BetaSensitivity, beta_sensitivity

__all__ = [
    "BetaSensitivity",
    "CostOfEquity",
    "PeerBeta",
    "PortfolioBeta",
    "ReleveredBeta",
    "beta_sensitivity",
    "cost_of_equity",
    "peer_beta",
    "portfolio_beta",
    "relever",
    "unlever",
]
