"""The command that fits the main model to many stocks."""

import copy
import inspect
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from bayesbdm.cli.assessment import Assessment
from bayesbdm.cli.commands.catch_inputs import Ids, Many, Prob, Stocks, records_of
from bayesbdm.cli.common import DEFAULT_OUT, Out, with_options
from bayesbdm.cli.flags import assessment_flags, option
from bayesbdm.cli.repeat import repeatable
from bayesbdm.cli.workers import Workers, worker_flags
from bayesbdm.errors import InputError, unknown_name

_Sources = Annotated[
    list[str], typer.Argument(help="Data files, assessments' TOML files or bundled data sets.")
]


def _assessments(source: list[str], **flags: Any) -> dict[str, Assessment]:
    """Return each source's settings, with every flag applied, under the name of its file."""
    stems = [Path(each).stem for each in source]
    if len(set(source)) < len(source):
        raise InputError("A source is given twice. Give each once.")
    labels = [
        stem if stems.count(stem) == 1 else f"{stem} ({number})"
        for number, stem in enumerate(stems, 1)
    ]
    found = [assessment_flags(source=each, **flags) for each in source]
    return dict(zip(labels, found, strict=True))


vars(_assessments)["__signature__"] = inspect.Signature(
    [
        parameter.replace(annotation=_Sources) if name == "source" else parameter
        for name, parameter in inspect.signature(assessment_flags).parameters.items()
    ]
)


def _recorded_model(assessment: Assessment, make: Callable[[], Any]) -> Any:
    """Return the model of a stock in an ID file, whose row gives r unless the settings do."""
    from bayesbdm.datalimited.ranges import recorded_r

    own, record = copy.deepcopy(assessment), make()
    vars(own)["stock"] = record.stock
    resilience, limits = recorded_r(record, None, None)
    if limits or resilience:
        r = {"distribution": "lognormal", "interval": list(limits)} if limits else resilience
        own.table("model").setdefault("r", r)
    return own.model


def _split(assessment: Assessment, by: str, stocks: list[str] | None) -> dict[str, Assessment]:
    """Return the settings of each stock that a column of the source names."""
    from bayesbdm.data.messages import naming
    from bayesbdm.data.table import read_table

    data = assessment.table("data")
    reading = {key: data[key] for key in ("sheet", "decimal", "encoding") if key in data}
    with naming(assessment.data_path):
        table = read_table(assessment.data_path, **reading)
        names = list(dict.fromkeys(table.columns[table.find(by)]))
    parts = {}
    for name in stocks or names:
        if name not in names:
            raise unknown_name("stock", name, names)
        parts[name] = copy.deepcopy(assessment)
        parts[name].table("data").update(name=name, where=data.get("where", {}) | {by: name})
    return parts


@repeatable
@with_options(assessments=_assessments, workers=worker_flags)
def batch(
    assessments: dict[str, Assessment],
    workers: Workers,
    by: Annotated[
        str | None, option("Many stocks", "The column of SOURCE that names each row's stock.")
    ] = None,
    ids: Ids = None,
    stock: Stocks = None,
    prob: Prob = 0.9,
    out: Out = DEFAULT_OUT,
) -> None:
    """Fit many stocks, and write one table of status and one Kobe plot. A stopped run resumes."""
    from bayesbdm import inference

    first, *others = assessments.values()
    if (ids or by) and (others or (ids and by)):
        raise InputError("Give several sources, or one with --by, or one with --ids.")
    if stock and not (ids or by):
        raise InputError("--stock chooses among the stocks of --by or --ids.")
    if any(other.table("fit") != first.table("fit") for other in others):
        raise InputError(
            "The sources' [fit] tables differ, and a batch has one sampler and one seed. Give "
            "those settings as flags, such as --seed 1."
        )
    inputs = [path for each in assessments.values() for path in each.inputs]
    many = Many(workers, out, [*inputs, *([ids] if ids else [])], prob)
    makers: dict[str, Callable[[], Any]]
    if ids:
        records = records_of(first, ids, stock, needs_catch=True)
        makers = {name: partial(_recorded_model, first, make) for name, make in records.items()}
    else:
        parts = _split(first, by, stock) if by else assessments
        makers = {name: partial(getattr, each, "model") for name, each in parts.items()}
    many.run(inference.fit, makers, **first.table("fit"))
