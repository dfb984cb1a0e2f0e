"""The commands that write a table: draw and calibrate."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import finpop
from finpop.cli import options as o
from finpop.cli.output import Json, print_record
from finpop.cli.reading import TableReader, variables_of
from finpop.core.errors import notice
from finpop.core.registry.offered import DESIGNS

if TYPE_CHECKING:
    import pandas as pd


def _write(read: TableReader, sample: "pd.DataFrame", out: Path, source: Path) -> None:
    """The table, and its design beside it."""
    from finpop.frames.carried_design import DESIGN, design_file_of
    from finpop.survey.description import write_design

    read.write(sample, source, out)
    if design_file_of(out).resolve() == design_file_of(source).resolve():
        notice(
            f"no design file was written, because {design_file_of(out)} would be that of {source} too; "
            "name --out otherwise"
        )
    else:
        write_design(sample.attrs[DESIGN], design_file_of(out))


@o.reads_tables
@o.takes_drawing
def draw(
    drawing: dict[str, Any],
    read: TableReader,
    frame: o.Frame,
    design: Annotated[str, o.option(f"One of {', '.join(DESIGNS)}.")],
    seed: Annotated[int, o.option("The same seed gives the same sample.", min=0)],
    out: o.Out,
    n: Annotated[
        int | None, o.option("The sample size, unless --allocation gives it.", "-n", "--n", min=1)
    ] = None,
    household: Annotated[
        str | None, o.option("The column of households. They are drawn within PSUs, or else as the PSUs.")
    ] = None,
    members: Annotated[
        str | None, o.option("Whom to take from a household: all (the default) or one.")
    ] = None,
    drop_missing: o.DropMissing = False,
    as_json: Json = False,
) -> None:
    """Draw a sample, and add inclusion_probability and weight.

    \b
    Examples:
      finpop draw frame.csv --design stratified --strata region -n 100 --seed 1 --out sample.csv
      finpop draw frame.csv --design pivotal --size pupils --psu district --subunits 4 -n 30 --seed 1 --out sample.csv
    """
    from finpop.frames.carried_design import DESIGN
    from finpop.frames.strata_rules import RULE, columns_in, rules_in
    from finpop.frames.writer import check_destination
    from finpop.study.drawing import allocation_file

    check_destination(out, [frame, *filter(None, [allocation_file(drawing["allocation"])])])
    used, keys = o.drawn_by(drawing)
    if file := o.strata_file(drawing["strata"]):
        check_destination(out, [file])
        strata = finpop.read_table(file)
        used = [used, columns_in(rules_in(strata)) if RULE in strata else []]
    table = read(frame, used, [keys, household])
    sample = finpop.draw(
        table,
        design=design,
        n=n,
        seed=seed,
        household=household,
        members=members,  # type: ignore[arg-type]
        drop_missing=drop_missing,
        **o.drawing_arguments(drawing, table, read),
    )
    _write(read, sample, out, frame)
    certain = int((sample["inclusion_probability"] == 1).sum())
    record = {
        "design": design,
        "n": len(sample),
        "certainty_units": certain,
        "sum_of_weights": sample["weight"].sum(),
    }
    if psus := sample.attrs[DESIGN].get("psu"):
        record["psus"] = len(
            sample.drop_duplicates([*psus, *filter(None, [sample.attrs[DESIGN].get("strata")])])
        )
    print_record(record | {"out": str(out)}, as_json)


@o.reads_tables
@o.takes_design
def calibrate(
    design: dict[str, Any],
    read: TableReader,
    sample: o.Sample,
    totals: Annotated[Path, o.option("A table with the columns variable, level and total.")],
    out: o.Out,
    distance: Annotated[str, o.option("linear, raking or logit.")] = "linear",
    bounds: Annotated[
        str | None, o.option("LOW,HIGH: limits on the factor of each weight, such as 0.5,2.")
    ] = None,
    trim: Annotated[str | None, o.option("4avg, 3.5med, 1.5iqr or hill.")] = None,
    drop_missing: o.DropMissing = False,
    as_json: Json = False,
) -> None:
    """Calibrate weights to known totals, and add calibrated_weight.

    \b
    Example:
      finpop calibrate sample.csv --weight weight --totals totals.csv --distance raking --out calibrated.csv
    """
    from finpop.frames.writer import check_destination

    check_destination(out, [sample, totals])
    known = read.totals(totals)
    table = read.sample(sample, design, variables_of(known))
    calibrated = finpop.calibrate(
        table,
        totals=known,
        distance=distance,
        bounds=None if bounds is None else bounds.split(","),
        trim=trim and trim.lower(),  # type: ignore[arg-type]
        drop_missing=drop_missing,
        **o.with_strata_in(design, table),
    )
    _write(read, calibrated, out, sample)
    weights = calibrated["calibrated_weight"]
    record = {
        "n": len(weights),
        "sum_of_weights": weights.sum(),
        "smallest": weights.min(),
        "largest": weights.max(),
    }
    print_record(record | {"negative_weights": int((weights < 0).sum()), "out": str(out)}, as_json)
