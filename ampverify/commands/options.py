"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

Json = Annotated[
    Path | None,
    typer.Option("--json", metavar="FILE", help="Write the result as JSON; - for standard output."),
]
Seed = Annotated[int, typer.Option(metavar="N", help="Seed for every random draw.")]
Effort = Annotated[str, typer.Option(metavar="quick|standard|deep", help="How much to sample.")]
Jobs = Annotated[
    int | None, typer.Option(metavar="N", help="Worker processes. [default: one per core, up to 8]")
]
Plot = Annotated[Path | None, typer.Option(metavar="FILE", help="Draw it: .png, .svg or .pdf.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
]
Timeout = Annotated[
    float | None, typer.Option(metavar="SECONDS", help="Give up on a claim after this long.")
]
Assume = Annotated[
    list[str] | None, typer.Option(metavar="CONDITION", help="A condition, such as b > 0.")
]
Html = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Write a report as one self-contained page.")
]
