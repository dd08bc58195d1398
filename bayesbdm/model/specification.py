"""The specification of an assessment model."""

from __future__ import annotations

import dataclasses
import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesbdm.arguments import number, sequence
from bayesbdm.data import Stock
from bayesbdm.errors import InputError, quietly, unknown_name
from bayesbdm.model import describe as _describe
from bayesbdm.model.beliefs import sd_ratios
from bayesbdm.model.covariates import Covariate
from bayesbdm.model.design import Design, design
from bayesbdm.model.effects import Effect, Regime
from bayesbdm.model.options import (
    Catchability,
    CatchError,
    ObservationError,
    ProcessError,
    StatusPrior,
    each,
)
from bayesbdm.model.production import Hybrid, Production, Shaped
from bayesbdm.model.series import Auxiliary, Fishing
from bayesbdm.model.settings import LISTS, OPTIONS, from_settings, to_settings
from bayesbdm.model.values import FrozenMap, assign, number_or_prior, prior
from bayesbdm.priors import Exponential, LogUniform, Prior
from bayesbdm.providers import PROVIDERS

if TYPE_CHECKING:
    import pandas as pd
    import pymc as pm

    from bayesbdm.priors.named_priors import Files

DEFAULT_K_RANGE = (1, 1000)  # times the largest yearly catch
_REQUIRED: Any = None


def _instance(name: str, value: Any, kind: type) -> Any:
    if not isinstance(value, kind):
        raise InputError(f"{name} must be a {kind.__name__} object, not {value!r}.")
    return value


def _instances(name: str, value: Any, kind: type) -> tuple[Any, ...]:
    items = (value,) if isinstance(value, kind) else sequence(name, value)
    return tuple(_instance(f"Each of {name}", item, kind) for item in items)


@dataclass(frozen=True, repr=False)
class Model:
    """A state-space biomass-dynamics model of one stock. The defaults are Edwards's (2020).

    For a stock of your own, start from `bayesbdm.presets.recommended`, which is far closer to full
    assessments than these defaults.

    A model is immutable and compares by value. Printing it lists every prior and penalty.

    Parameters
    ----------
    stock : Stock
        The catches and indices.
    r : Prior or str
        The intrinsic growth rate, per year: a prior, or the name of one in the library, such as
        the resilience class "medium". It has no default, because it decides the answer.
    production : Production, default Hybrid(phi=0.4)
        The production curve.
    K : Prior, optional
        The carrying capacity, in the catch's unit. By default it is log-uniform from 1 to 1000
        times the largest yearly catch.
    msy : Prior, optional
        A prior on MSY, in the catch's unit per year, from which K follows for each r and phi.
        `K` then only sets bounds. It is the MSY where no regime or covariate acts on r.
    sigma_process : Prior or float, default Exponential(rate=10)
        The log-scale SD of process error, per time step. A number fixes it; 0 removes it.
    sigma_obs : float, Prior, or mapping of those by index name, optional
        The log-scale SD of observation error; a prior has it estimated. By default it is the
        table's SE where it has one, and otherwise 0.2.
    initial_depletion : float or Prior, default 1
        B/K in the first step, before that step's process error.
    status : list of StatusPrior, optional
        Beliefs about status at given times. With one, a stock needs no index.
    observation : ObservationError, optional
        A floor on the observation SDs, extra variance, or Student-t errors.
    catchability : Catchability for every index, or a mapping of them by name, optional
        Priors on q, absolute indices, blocks, effort creep and timing.
    catch_error : CatchError, optional
        Uncertain or under-reported catch.
    process : ProcessError, optional
        A start year for process error, or autocorrelation.
    productivity : list of Regime, optional
        Periods with a different r.
    covariates : list of Covariate, optional
        Yearly series that act on r or on q.
    fishing : Fishing, optional
        How fishing pressure moves from year to year, which makes the catches observations too.
    instantaneous : bool, default False
        Whether growth and fishing act together through each step. The harvest rate is then the
        instantaneous F, the catch over the biomass at the middle of the step, and Hmsy is Fmsy.
    auxiliary : list of Auxiliary, optional
        Observations of effort, total mortality or status.
    sd_ratios : mapping of Prior, optional
        Priors on ratios of SDs, under names such as "sigma_catch/sigma_fishing". Each multiplies
        the posterior by its density for the log of the ratio.
    recruitment_limit : float, optional
        The depletion below which production is multiplied by depletion over this limit.
    depletion_limits : pair of float, optional
        Soft limits on B/K at every step: its log excess has a normal penalty of precision 1000.
    harvest_limit : float, optional
        A soft limit on a step's catch over the biomass at its start: its log excess has a normal
        penalty of precision 100.
    mean_correction : bool, default True
        Whether lognormal errors have mean one. Without it they have median one.
    stochastic_reference : bool, default False
        Whether MSY, Bmsy and Hmsy allow for process error, by the formulas of Pedersen and Berg
        (2017). Status, projections and advice are then against those. The posterior is the same.
    """

    stock: Stock
    _: KW_ONLY
    r: Prior = _REQUIRED
    production: Production = field(default_factory=Hybrid)
    K: Prior = _REQUIRED
    msy: Prior | None = None
    sigma_process: Prior | float = field(default_factory=lambda: Exponential(rate=10))
    sigma_obs: float | Prior | Mapping[str, float | Prior] | None = None
    initial_depletion: float | Prior = 1.0
    status: Sequence[StatusPrior] = ()
    observation: ObservationError = field(default_factory=ObservationError)
    catchability: Mapping[str, Catchability] = field(default_factory=dict)
    catch_error: CatchError = field(default_factory=CatchError)
    process: ProcessError = field(default_factory=ProcessError)
    productivity: Sequence[Regime] = ()
    covariates: Sequence[Covariate] = ()
    fishing: Fishing | None = None
    instantaneous: bool = False
    auxiliary: Sequence[Auxiliary] = ()
    sd_ratios: Mapping[str, Prior] = field(default_factory=dict)
    recruitment_limit: float | None = None
    depletion_limits: tuple[float, float] | None = None
    harvest_limit: float | None = None
    mean_correction: bool = True
    stochastic_reference: bool = False
    has_default_k: bool = field(init=False, compare=False)
    design: Design = field(init=False, compare=False)

    def __post_init__(self) -> None:
        if not isinstance(self.stock, Stock):
            raise InputError(
                f"A Model needs a Stock, not a {type(self.stock).__name__}. "
                "Make one with read_stock(path) or Stock.from_frame(df)."
            )
        if self.r is None:
            raise InputError(
                "r has no default, because it decides the answer. Give a prior such as "
                'r=priors.LogNormal(mean=0.3, sdlog=0.3), a resilience class such as r="medium", '
                "or r=priors.LifeHistory(...).r_prior(seed=1). For a stock of your own, start from "
                "presets.recommended(stock, r=...)."
            )
        _instance("production", self.production, Production)
        for name, kind in OPTIONS.items():
            if name != "fishing" or self.fishing is not None:
                _instance(name, getattr(self, name), kind)
        _instance("sd_ratios", self.sd_ratios, Mapping)
        if isinstance(self.catchability, Catchability):
            assign(self, catchability=dict.fromkeys(self.stock.index_names, self.catchability))
        _instance("catchability", self.catchability, Mapping)
        for name in ("mean_correction", "instantaneous", "stochastic_reference"):
            if not isinstance(getattr(self, name), bool | np.bool_):
                raise InputError(f"{name} must be True or False: {getattr(self, name)!r}.")
            assign(self, **{name: bool(getattr(self, name))})
        assign(
            self,
            has_default_k=self.K is None,
            r=prior("r", self.r),
            K=self._wide_k() if self.K is None else prior("K", self.K),
            sigma_process=number_or_prior("sigma_process", self.sigma_process),
            initial_depletion=number_or_prior(
                "initial_depletion", self.initial_depletion, ends="(]"
            ),
            **{name: _instances(name, getattr(self, name), kind) for name, kind in LISTS.items()},
            catchability=FrozenMap(
                {
                    name: _instance(f"catchability[{name!r}]", option, Catchability)
                    for name, option in self.catchability.items()
                }
            ),
            sd_ratios=each("sd_ratios", self.sd_ratios, prior),
        )
        if self.sigma_obs is not None:
            assign(self, sigma_obs=each("sigma_obs", self.sigma_obs, number_or_prior))
        if self.msy is not None:
            assign(self, msy=prior("msy", self.msy))
            if not isinstance(self.K, LogUniform):
                raise InputError(
                    "r and msy together decide K, so it cannot have a prior of its own. Leave one "
                    "out, or give K only bounds, as priors.LogUniform(lower, upper)."
                )
        self._check_limits()
        assign(self, design=design(self))
        sd_ratios(self)

    @property
    def midpoint(self) -> float:
        """How far through a step the biomass is that grows and is fished (internal)."""
        return 0.5 if self.instantaneous else 0.0

    @property
    def effects(self) -> tuple[Effect, ...]:
        """The options that multiply r or q (internal)."""
        options = (option for name in LISTS for option in getattr(self, name))
        return tuple(option for option in options if isinstance(option, Effect))

    def with_effects(self, change: Callable[[Effect], Effect | None]) -> dict[str, Any]:
        """Return the arguments that hold effects, each changed or left out (internal)."""
        names = [name for name, kind in LISTS.items() if issubclass(kind, Effect)]
        return {name: list(filter(None, map(change, getattr(self, name)))) for name in names}

    def _wide_k(self) -> Prior:
        yearly = np.bincount(self.stock.year - self.stock.year[0], weights=self.stock.catch)
        if not yearly.max() > 0:
            raise InputError("Every catch is zero, so nothing sets K's scale. Give a prior for K.")
        return LogUniform(*(float(yearly.max()) * times for times in DEFAULT_K_RANGE))

    def _check_limits(self) -> None:
        if self.recruitment_limit is not None:
            phi = self.production.phi
            lowest_phi = phi.support[0] if isinstance(phi, Prior) else phi
            limit = number("recruitment_limit", self.recruitment_limit, 0, ends="(]")
            if limit > lowest_phi:
                raise InputError(
                    f"recruitment_limit ({limit:g}) is above Bmsy/K ({lowest_phi:.3g}), which "
                    "would move the reference points. Lower it, or keep phi above it."
                )
            assign(self, recruitment_limit=limit)
        if self.harvest_limit is not None:
            assign(self, harvest_limit=number("harvest_limit", self.harvest_limit, 0, 1, "(]"))
        if self.depletion_limits is not None:
            limits = sequence("depletion_limits", self.depletion_limits)
            if len(limits) != 2:
                raise InputError("depletion_limits must be a pair, such as (0.02, 1.1).")
            lower = number("The lower of depletion_limits", limits[0], 0)
            upper = number("The upper of depletion_limits", limits[1], lower, ends="(]")
            assign(self, depletion_limits=(lower, upper))

    def arguments(self) -> dict[str, Any]:
        """Return the arguments that make this model again (internal)."""
        given = {f.name: getattr(self, f.name) for f in dataclasses.fields(self) if f.init}
        return given | {"K": None} if self.has_default_k else given

    def replace(self, **changes: Any) -> Model:
        """Return the model with some arguments changed.

        A K prior that was left to its default is worked out again for a new stock.
        """
        arguments = self.arguments()
        for name in changes:
            if name not in arguments:
                raise unknown_name("model setting", name, arguments)
        return Model(**(arguments | changes))

    @property
    def priors(self) -> dict[str, Prior]:
        """The prior of each estimated parameter, under its name in a fit's summary."""
        parameters = self.design.parameters
        stated = {p.label: p.value for p in parameters if isinstance(p.value, Prior)}
        if self.msy is None:
            return stated
        return dict(("msy", self.msy) if item[0] == "K" else item for item in stated.items())

    def describe(self) -> pd.DataFrame:
        """Return every assumption, prior and penalty in force, defaults included, as text."""
        import pandas as pd

        lines = _describe.assumptions(self)
        return pd.DataFrame(lines, columns=["item", "setting"]).set_index("item")

    def to_dict(self) -> dict[str, Any]:
        """Return the settings, without the stock, as the ``[model]`` table of a TOML file."""
        return to_settings(self)

    @classmethod
    def from_dict(
        cls, stock: Stock, settings: Mapping[str, Any], *, library: Files = None
    ) -> Model:
        """Make a model from what `to_dict` returns, or a TOML file's ``[model]`` table.

        Parameters
        ----------
        stock : Stock
            The data.
        settings : mapping
            The settings. An unknown key is an error. With ``preset``, the name of one of
            `bayesbdm.presets`, the others are its arguments.
        library : path or list of paths, optional
            Your own TOML files of named priors.
        """
        valid = [f.name for f in dataclasses.fields(cls) if f.init and f.name != "stock"]
        if not isinstance(settings, Mapping) or "preset" not in settings:
            return cls(stock, **from_settings(settings, valid, library))
        presets = PROVIDERS["presets"]()
        rest, names = dict(settings), ["recommended", "jabba", "spict"]
        if (name := rest.pop("preset")) not in names:
            raise unknown_name("preset", name, names)
        own = [*inspect.signature(preset := getattr(presets, name)).parameters][1:-1]
        arguments = from_settings(rest, list(dict.fromkeys([*valid, *own])), library)
        return preset(stock, **{"r": None} | arguments)

    def to_pymc(self, name: str = "", *, coordinates: str = "tuned", **parameters: Any) -> pm.Model:
        """Return the model as a generative PyMC model, to inspect, simulate from or extend.

        Its variables have the names and dimensions that they have in a fit's posterior. The
        parameters and ``depletion`` are random, the reported catch is ``pm.Data``, and the indices
        are observed as ``abundance``. Add terms in a ``with`` block, then call `bayesbdm.fit` or
        ``pm.sample``. The call runs the short pilot that tunes the sampler's coordinates.

        Parameters
        ----------
        name : str, optional
            Inside a PyMC model of your own, what this stock's variables and dimensions are
            prefixed with, as in ``north::r``. See `bayesbdm.fit_jointly`.
        **parameters
            For any of ``r``, ``K``, ``sigma_process``, ``phi``, ``initial_depletion`` and ``rho``:
            a variable of that model, or an expression of its variables, in place of the prior.
        """
        return PROVIDERS["pymc"]().build(self, name, parameters, coordinates)

    def with_parameter(self, name: str, value: Any) -> Model:
        """Return the model with one parameter's value or prior changed (internal)."""
        if name == "rho":
            return self.replace(process=dataclasses.replace(self.process, rho=value))
        if name == "sigma_catch":
            return self.replace(catch_error=dataclasses.replace(self.catch_error, sd=value))
        if name in ("sigma_fishing", "fishing_level") and self.fishing is not None:
            change: dict[str, Any] = {"sd" if name == "sigma_fishing" else "level": value}
            return self.replace(fishing=dataclasses.replace(self.fishing, **change))
        if name != "phi":
            return self.replace(**{name: value})
        if not isinstance(self.production, Shaped):
            raise InputError(f"{self.production!r} has its own phi. Choose Hybrid to vary it.")
        return self.replace(production=type(self.production)(value))

    def __reduce__(self) -> tuple[Any, ...]:
        return remade_quietly, (self.arguments(),)

    def __repr__(self) -> str:
        return _describe.as_text(self)

    def _repr_html_(self) -> str:
        return _describe.as_html(self)


def remade_quietly(arguments: dict[str, Any]) -> Model:
    """Make a model again, without the warnings that it gave the first time."""
    with quietly():
        return Model(**arguments)
