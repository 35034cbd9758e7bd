"""Wind turbines, as the power series `wind_kw`. A site has them if its profiles have that series."""

from cosim.model import DeviceModel
from cosim.plant import Conditions


class Wind:
    model = DeviceModel("wind", electricity=-1.0, source="wind_kw")

    def range_kw(self, now: Conditions, span_s: float) -> tuple[float, float]:
        return 0.0, now.more["wind_kw"]

    def run(self, power_kw: float, now: Conditions) -> dict[str, float]:
        return {"wind_kw": power_kw, "wind_curtailed_kw": now.more["wind_kw"] - power_kw}
