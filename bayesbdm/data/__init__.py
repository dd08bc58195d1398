"""A stock's catches and indices, and the readers that make one from a file."""

from bayesbdm.data._aspic import read_aspic
from bayesbdm.data._jabba import read_jabba
from bayesbdm.data._stock import Stock
from bayesbdm.data.cmsy import StockRecord, read_amsy, read_cmsy
from bayesbdm.data.read import read_stock

__all__ = [
    "Stock",
    "StockRecord",
    "read_amsy",
    "read_aspic",
    "read_cmsy",
    "read_jabba",
    "read_stock",
]
