"""Figures, in one style that suits colour-blind readers. Each takes an optional ``ax``."""

from ._display.bifurcation import bifurcation as bifurcation
from ._display.bifurcation import r0_map as r0_map
from ._display.charts import elasticities as elasticities
from ._display.charts import sweep as sweep
from ._display.charts import time_course as time_course
from ._display.style import style as style
from ._display.uncertainty import bands as bands
from ._display.uncertainty import distribution as distribution
from ._display.uncertainty import indices as indices
