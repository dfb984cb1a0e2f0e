"""The commands that write a table: draw and calibrate."""

from pathlib import Path
from typing import Annotated

import finpop
from finpop.cli import options as o
from finpop.cli.output import Json, print_record
from finpop.core.registry.offered import DESIGNS


@o.reads_tables
def draw(
    read: o.Reader,
    frame: o.Frame,
    design: Annotated[str, o.option(f"One of {', '.join(DESIGNS)}.")],
    n: o.SampleSize,
    seed: Annotated[int, o.option("The same seed gives the same sample.", min=0)],
    out: o.Out,
    size: o.Size = None,
    strata: o.Strata = None,
    drop_missing: o.DropMissing = False,
    as_json: Json = False,
) -> None:
    """Draw a sample, and add inclusion_probability and weight.

    \b
    Example:
      finpop draw frame.csv --design stratified --strata region -n 100 --seed 1 --out sample.csv
    """
    from finpop.frames.writer import check_destination, write_table

    check_destination(out, [frame])
    sample = finpop.draw(
        read(frame), design=design, n=n, seed=seed, size=size, strata=strata, drop_missing=drop_missing
    )
    write_table(sample, out)
    certain = int((sample["inclusion_probability"] == 1).sum())
    record = {
        "design": design,
        "n": len(sample),
        "certainty_units": certain,
        "sum_of_weights": sample["weight"].sum(),
    }
    print_record(record | {"out": str(out)}, as_json)


@o.reads_tables
def calibrate(
    read: o.Reader,
    sample: o.Sample,
    weight: o.Weight,
    totals: Annotated[Path, o.option("A table with the columns variable, level and total.")],
    out: o.Out,
    distance: Annotated[str, o.option("linear or raking.")] = "linear",
    trim: Annotated[str | None, o.option("4avg, 3.5med, 1.5iqr or hill.")] = None,
    household: Annotated[
        str | None, o.option("The column of households, whose members get one weight.")
    ] = None,
    drop_missing: o.DropMissing = False,
    as_json: Json = False,
) -> None:
    """Calibrate weights to known totals, and add calibrated_weight.

    \b
    Example:
      finpop calibrate sample.csv --weight weight --totals totals.csv --distance raking --out calibrated.csv
    """
    from finpop.frames.writer import check_destination, write_table

    check_destination(out, [sample, totals])
    choices = {
        "distance": distance,
        "trim": trim and trim.lower(),
        "household": household,
        "drop_missing": drop_missing,
    }
    calibrated = finpop.calibrate(read(sample), weight=weight, totals=read(totals), **choices)  # type: ignore[arg-type]
    write_table(calibrated, out)
    weights = calibrated["calibrated_weight"]
    record = {
        "n": len(weights),
        "sum_of_weights": weights.sum(),
        "smallest": weights.min(),
        "largest": weights.max(),
    }
    print_record(record | {"negative_weights": int((weights < 0).sum()), "out": str(out)}, as_json)
