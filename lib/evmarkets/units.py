"""Units that the readers and the models share."""

import pandas as pd

HOUR = pd.Timedelta(hours=1)
