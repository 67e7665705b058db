import pytest

from quatarray._kernels.tprod import driver
from quatarray._kernels.tprod.plan import Plan


@pytest.fixture
def force(monkeypatch):
    """Make every product follow the plan with these fields."""

    def use(*fields):
        driver._prepared.cache_clear()
        monkeypatch.setattr(driver, "plan_product", lambda *_: Plan(*fields))

    yield use
    driver._prepared.cache_clear()
