"""The vertical shift: a factor on the moduli that changes with the temperature."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .checks import FloatArray, check_number, frozen_vector
from .shifts import ABSOLUTE_ZERO


@dataclass(frozen=True)
class ModulusFactor:
    """Factors b(T) on the present stress, linear between temperatures and constant outside them.

    They multiply the shear stress, and the pressure too if the Poisson ratio is constant.

    Parameters
    ----------
    celsius
        Two or more temperatures, in rising order.
    factor
        The factor at each. It is 1 where the material's moduli hold.
    """

    celsius: Sequence[float]
    factor: Sequence[float]

    def __post_init__(self) -> None:
        for name, above in (('celsius', ABSOLUTE_ZERO), ('factor', 0.0)):
            values = frozen_vector(name, getattr(self, name)).tolist()
            checked = tuple(check_number(name, one, above=above) for one in values)
            object.__setattr__(self, name, checked)
        if len(self.celsius) != len(self.factor) or len(self.factor) < 2:
            raise ValueError(
                'a modulus factor needs two or more temperatures and a factor for each, but has '
                f'{len(self.celsius)} and {len(self.factor)}'
            )
        if np.any(np.diff(self.celsius) <= 0):
            raise ValueError('the temperatures of a modulus factor must rise')

    def at(self, celsius: ArrayLike) -> FloatArray:
        """The factor.

        Parameters
        ----------
        celsius
            Temperatures of any shape.

        Returns
        -------
        One factor per temperature.
        """
        return np.interp(np.asarray(celsius, float), self.celsius, self.factor)

    def referred_to(self, celsius: float) -> 'ModulusFactor':
        """The same factors, counted from another temperature.

        Parameters
        ----------
        celsius
            The new reference.

        Returns
        -------
        Factors that are 1 at that temperature.
        """
        return ModulusFactor(self.celsius, (np.array(self.factor) / self.at(celsius)).tolist())

    def __str__(self) -> str:
        return (
            f'from {self.factor[0]:.4g} at {self.celsius[0]:g} C to {self.factor[-1]:.4g} at '
            f'{self.celsius[-1]:g} C'
        )
