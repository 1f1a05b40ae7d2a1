import pytest

import statsmodels_beta as smb


@pytest.fixture
def excess(french):
    return french.filter(regex=r"^S\d").sub(french["RF"], axis=0)


@pytest.fixture
def factors(french):
    return french[["MktRF", "SMB", "HML"]]


@pytest.fixture
def model(excess, factors):
    return smb.TwoPassCSR(excess, factors)
