from mcstudy.models.errors.scale.interface import Scale


class Each(Scale):
    """A standard deviation for each contract."""

    name = "each"
    reserves = r"sigma_e_\d+"

    @classmethod
    def on_ladder(cls, contracts: int) -> bool:
        # Two contracts show one spread, whose error cannot be shared out. Dozens are too many to search.
        return 3 <= contracts <= 24

    def labels(self, contracts: int) -> list[str]:
        return [f"sigma_e_{i + 1}" for i in range(contracts)]
