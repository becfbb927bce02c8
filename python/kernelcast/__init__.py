"""Forecast thousands of time series with kernel methods, on any GPU or on the CPU.

    kernelcast.forecast(frame, horizon=6, model="lssvr(lags=12,sigma=[2,5])")

A pandas, polars, pyarrow, NumPy or Dask table goes in, and the same kind comes out. The keywords
and columns are those of the `kernelcast` command.
"""

from . import _native
from ._fitted import Fitted, fit, load
from ._functions import backtest, forecast, score, sweep
from ._notes import KernelcastWarning

__all__ = ["Fitted", "KernelcastWarning", "backtest", "fit", "forecast", "load", "score", "sweep"]
__version__: str = _native.VERSION

# Pickles then name the public path, which will last.
Fitted.__module__ = KernelcastWarning.__module__ = __name__
