"""Projections, harvest control rules and management strategy evaluation."""

from bayesbdm.management._advice import Advice, advise
from bayesbdm.management._catch_options import catch_options
from bayesbdm.management._evaluate import evaluate
from bayesbdm.management._operating import OperatingModel
from bayesbdm.management._procedure import Procedure
from bayesbdm.management._project import project
from bayesbdm.management._projection import Projection
from bayesbdm.management._rule import Rule
from bayesbdm.management._simulated import SimulatedStock, simulate_stock
from bayesbdm.management._situation import Situation
from bayesbdm.management._tune import Tuning, tune
from bayesbdm.management.category3 import Chr, Rb, Rfb
from bayesbdm.management.evaluation import Evaluation
from bayesbdm.management.rules import (
    ConstantCatch,
    ConstantRate,
    HockeyStick,
    IcesFractile,
    IndexRule,
    Iotc1602,
)

__all__ = [
    "Advice",
    "Chr",
    "ConstantCatch",
    "ConstantRate",
    "Evaluation",
    "HockeyStick",
    "IcesFractile",
    "IndexRule",
    "Iotc1602",
    "OperatingModel",
    "Procedure",
    "Projection",
    "Rb",
    "Rfb",
    "Rule",
    "SimulatedStock",
    "Situation",
    "Tuning",
    "advise",
    "catch_options",
    "evaluate",
    "project",
    "simulate_stock",
    "tune",
]
