"""The cell's model-based controller.

The cell is a heated middle, whose heat spreads to two ends. The heater and the thermometer each lag. An observer
follows all four, and the heat at the middle that they cannot explain. The heater supplies what the middle is losing,
and a proportional term on top. Nothing integrates the error, so nothing winds up.

Inside, temperatures are in nK, heat flows in nW, heat capacities in mJ/K and times in ms: nK·mJ/K = nW·ms.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from rig.params import Values

PPM = 1_000_000
KNEE_MK = 80_000
LEARNING = 6  # the heat capacity is learnt this many times more slowly than the observer responds
LEAST_SCALE = 600_000  # how far learning may move it
MOST_SCALE = 1_600_000
CALMING = 12  # a quiet observer's response time grows by 1 s in this many seconds,
CALMEST = 6  # up to this many times its quickest
SURPRISE_SAMPLES = 16  # the mean of this many has a sixth of one sample's noise


def metal(temperature_uk: int) -> int:
    """A metal's heat capacity, in ppm of its limit when hot. Copper and steel follow this roughly, from 70 K up."""
    square = (temperature_uk // 1000) ** 2
    return max(1, PPM * square // (square + KNEE_MK**2))


class Observer:
    """`values` has `heater_power` and the `model_` parameters of the thermal unit."""

    def __init__(self, values: "Values", period_ms: int) -> None:
        self.values = values
        self.period = period_ms
        self.scale = PPM  # learnt: the heat capacity, over the model's
        self.reset(0, 0)

    def reset(self, temperature_uk: int, power_uw: int) -> None:
        """Start from a cell that this power holds steady."""
        self.middle = self.ends = self.sensor = temperature_uk * 1000
        self.power = self.heat = power_uw * 1000
        self.unexplained = self.background = -self.heat
        self.surprise = 0
        self.response = 0

    def step(self, setpoint_uk: int, temperature_uk: int) -> int:
        """The heater's power for the next period, in µW."""
        share = self.values.model_middle
        middle_capacity, ends_capacity = self._capacity(self.middle, share), self._capacity(self.ends, PPM - share)
        self._predict(middle_capacity, ends_capacity)
        miss = temperature_uk * 1000 - self.sensor
        self._pace(miss, setpoint_uk * 1000 - self.middle)
        self._correct(miss, middle_capacity)
        self._learn()
        self.power = self._demand(setpoint_uk * 1000 - self.middle, middle_capacity, ends_capacity)
        return self.power // 1000

    def _capacity(self, temperature: int, share: int) -> int:
        tuned = self.values.model_capacity * share // PPM * self.scale // PPM
        return max(1, tuned * metal(temperature // 1000) // metal(self.values.model_temperature))

    def _spreading(self) -> int:
        return (self.middle - self.ends) * self.values.model_conductance // PPM

    def _follow(self, state: int, target: int, lag: int) -> int:
        """One period of a first-order lag."""
        return state + (target - state) * 2 * self.period // max(2 * lag + self.period, 2 * self.period)

    def _predict(self, middle_capacity: int, ends_capacity: int) -> None:
        heat, middle, spreading = self.heat, self.middle, self._spreading()
        self.heat = self._follow(heat, self.power, self.values.model_heater_lag)
        gained = (heat + self.heat) // 2 + self.unexplained - spreading
        self.middle += gained * self.period // middle_capacity
        self.ends += spreading * self.period // ends_capacity
        self.sensor = self._follow(self.sensor, (middle + self.middle) // 2, self.values.model_sensor_lag)

    def _quickest(self) -> int:
        return max((self.values.model_heater_lag + self.values.model_sensor_lag) // 3, 4 * self.period)

    def _pace(self, miss: int, error: int) -> None:
        """Respond quickly while anything is happening, then ever more slowly, to average the noise away."""
        noise = self.values.model_noise * 1000
        self.surprise += (miss - self.surprise) // SURPRISE_SAMPLES
        quickest = self._quickest()
        if abs(self.surprise) > noise or abs(error) > 10 * noise or abs(self.middle - self.ends) > 100 * noise:
            self.response = quickest
        else:
            self.response = max(quickest, min(self.response + self.period // CALMING, CALMEST * quickest))

    def _correct(self, miss: int, middle_capacity: int) -> None:
        """These gains put the observer's three quick poles at 1/response."""
        lag, response = max(self.values.model_sensor_lag, self.period), self.response
        step = miss * self.period
        self.sensor += step * max(0, 3 * lag - response) // (response * lag)
        self.middle += step * 3 * lag // response**2
        self.unexplained += step * lag * middle_capacity // response**3

    def _learn(self) -> None:
        """At full power, heat that appears from nowhere means that the cell is lighter than the model."""
        full, slowly = self.values.heater_power * 1000, LEARNING * self._quickest()
        if self.power < full:
            self.background = self._follow(self.background, self.unexplained, slowly)
        elif abs(self.background) < full // 8:  # more than that is reflux, which may stop at any moment
            excess = self.unexplained - self.background
            self.scale -= self.scale * excess * self.period // (full * slowly)
            self.scale = max(LEAST_SCALE, min(self.scale, MOST_SCALE))

    def _demand(self, error: int, middle_capacity: int, ends_capacity: int) -> int:
        lag, spreading = self.values.model_heater_lag, self._spreading()
        losing = spreading - self.unexplained
        easing = spreading * lag // ends_capacity * self.values.model_conductance // PPM  # as the ends catch up
        on_its_way = (self.heat - losing) * lag
        demand = losing - easing + (error * middle_capacity - on_its_way) // self.response
        return max(0, min(demand, self.values.heater_power * 1000))
